"""The other files that a document would include, by XInclude or as external entities. None of them is ever read."""

import html
import re
from collections import Counter

from harvester.errors import UnreadableError
from harvester.xml import doctype
from harvester.xml.encoding import to_utf8

XINCLUDE = b"/XInclude"
_REFERENCE = re.compile(
    rb"<!\[CDATA\[.*?(?:\]\]>|\Z)|<!--.*?(?:-->|\Z)|&([\w.-]++);|(<(?:[\w.-]++:)?include\s[^<>]*+)", re.DOTALL
)
_HREF = re.compile(rb"""\shref\s*+=\s*+(?:"([^"]++)|'([^']++))""")


def included_by(data: bytes, *, encoding: str | None = None) -> list[str]:
    """Their addresses as they are written, each once. The document need not be well-formed."""
    try:
        data, entities = doctype.simplify(to_utf8(data, Counter(), fallback=encoding, mend=True))
    except UnreadableError:
        return []
    has_xinclude, found = XINCLUDE in data, []
    for match in _REFERENCE.finditer(data):
        if match[1] in entities.external:
            found.append(entities.external[match[1]].decode(errors="replace"))
        elif match[2] and has_xinclude and (href := _HREF.search(match[2])):
            found.append(html.unescape((href[1] or href[2]).decode(errors="replace")))
    return list(dict.fromkeys(found))
