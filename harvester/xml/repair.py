"""Narrow repairs, each counted. A recovering parser is never used: it drops text without saying so."""

import re
from collections import Counter
from html.entities import html5
from urllib.parse import quote

from harvester.xml import doctype, parsing
from harvester.xml.encoding import to_utf8

# Every pattern matches these first, so that what is inside them is left alone.
_VERBATIM = rb"(<!\[CDATA\[.*?(?:\]\]>|\Z)|<!--.*?(?:-->|\Z))|"
_UNUSUAL_ENTITY = rb"&(?!amp;|lt;|gt;|quot;|apos;)([A-Za-z_][\w.-]*+);"
_ENTITY = re.compile(_VERBATIM + _UNUSUAL_ENTITY, re.DOTALL)
_FORBIDDEN = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|\xef\xbf[\xbe\xbf]")
_REFERENCES = re.compile(_VERBATIM + rb"(?:&#(?:[xX][0-9a-fA-F]{1,8}|[0-9]{1,10});)+", re.DOTALL)
_STRAY = re.compile(
    _VERBATIM + rb"&(?![A-Za-z_][\w.-]*+;|#[0-9]{1,10};|#x[0-9a-fA-F]{1,8};)|<(?![A-Za-z_/!?\x80-\xff])|\]\]>",
    re.DOTALL,
)
_ESCAPES = {b"&": b"&amp;", b"<": b"&lt;", b"]]>": b"]]&gt;"}
_PROLOG = re.compile(_VERBATIM + rb"<\?xml\s[^<>]*+>|(?<=>)\s*+<!DOCTYPE[^<>\[]*+>", re.DOTALL)
_NAMESPACE = re.compile(_VERBATIM + rb"""(?<=\s)(xmlns(?::[\w.-]+)?=)(["'])([^<>"']*+)\3""", re.DOTALL)
_PREFIX = re.compile(rb"<([A-Za-z_][\w.-]*+):|\s([A-Za-z_][\w.-]*+):[\w.-]++=[\"']")
_USUAL_NAMESPACES = {
    b"dc": b"http://purl.org/dc/elements/1.1/",
    b"dcterms": b"http://purl.org/dc/terms/",
    b"oai_dc": b"http://www.openarchives.org/OAI/2.0/oai_dc/",
    b"xlink": b"http://www.w3.org/1999/xlink",
    b"xsi": b"http://www.w3.org/2001/XMLSchema-instance",
}


def clean_file(data: bytes, repairs: Counter[str], *, encoding: str | None = None) -> bytes:
    """A file, however it was saved, as self-contained UTF-8.

    Only the way of saving is undone. Broken markup stays broken, since the file's owner can mend it.
    """
    data = to_utf8(data, repairs, fallback=encoding, mend=False).rstrip(b"\x00\x1a")
    data, entities = doctype.simplify(data)
    data = _resolve_entities(data, entities, repairs, escape_unknown=False)
    if entities.internal:
        # A streaming parser does not announce the elements that an entity holds, so expand them now.
        return doctype.wrap(entities.unparsed) + parsing.serialise(parsing.parse(data))
    return data


def mend_markup(data: bytes, repairs: Counter[str]) -> bytes:
    """Mend what can be mended without guessing at the structure of this UTF-8 document."""

    def count(kind: str, match: re.Match[bytes], replacement: bytes) -> bytes:
        if match[1] or replacement == match[0]:
            return match[0]
        repairs[kind] += 1
        return replacement

    def namespace(match: re.Match[bytes]) -> bytes:
        if match[1]:
            return match[0]
        uri = quote(match[4].strip(), safe="%/:?#@!$&()*+,;=~").encode()
        return count("namespace", match, match[2] + match[3] + uri + match[3])

    data, entities = doctype.simplify(data)
    data, forbidden = _FORBIDDEN.subn(lambda match: _replacement(match[0][0]).encode(), data)
    repairs.update({"forbidden character": forbidden} if forbidden else {})
    data = _REFERENCES.sub(lambda match: match[1] or _mend_references(match[0], repairs), data)
    data = _PROLOG.sub(lambda match: count("inner declaration", match, b""), data)
    data = _STRAY.sub(lambda match: count("unescaped character", match, _ESCAPES.get(match[0], b"")), data)
    data = _NAMESPACE.sub(namespace, data)
    return _resolve_entities(data, entities, repairs, escape_unknown=True)


def declare_prefixes(data: bytes, root_end: int) -> bytes:
    """Declare, in the root's tag that ends at `root_end`, each prefix used and not declared there."""
    used = {element or attribute for element, attribute in _PREFIX.findall(data)} - {b"xml", b"xmlns"}
    declarations = [
        b' xmlns:%s="%s"' % (prefix, _USUAL_NAMESPACES.get(prefix, b"urn:undeclared:" + prefix))
        for prefix in sorted(used)
        if not re.search(rb"xmlns:%s\s*=" % re.escape(prefix), data[:root_end])
    ]
    return data[:root_end] + b"".join(declarations) + data[root_end:]


def _resolve_entities(data: bytes, entities: doctype.Entities, repairs: Counter[str], *, escape_unknown: bool) -> bytes:
    def resolve(match: re.Match[bytes]) -> bytes:
        name = match[2]
        if match[1] or name in entities.internal:
            return match[0]
        if name in entities.external:
            repairs["external entity left out"] += 1
            return b""
        if characters := html5.get(name.decode() + ";"):
            repairs["HTML entity"] += 1
            return b"".join(b"&#%d;" % ord(character) for character in characters)
        if not escape_unknown:
            return match[0]
        repairs["unescaped character"] += 1
        return b"&amp;" + name + b";"

    return _ENTITY.sub(resolve, data) if re.search(_UNUSUAL_ENTITY, data) else data


def _mend_references(run: bytes, repairs: Counter[str]) -> bytes:
    """Make a run of character references legal. Some writers give each half of a surrogate pair its own."""
    codes = [int(n[1:], 16) if n[:1] in b"xX" else int(n) for n in re.findall(rb"#(\w+);", run)]
    if all(map(_is_allowed, codes)) and b"X" not in run:
        return run
    repairs["forbidden character"] += max(1, sum(not _is_allowed(code) for code in codes))
    units = "".join(chr(code) if code <= 0x10FFFF else "\ufffd" for code in codes)
    text = units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return b"".join(b"&#%d;" % ord(c if _is_allowed(ord(c)) else _replacement(ord(c))) for c in text)


def _is_allowed(code: int) -> bool:
    return code in (9, 10, 13) or 0x20 <= code < 0xD800 or 0xE000 <= code < 0xFFFE or 0x10000 <= code <= 0x10FFFF


def _replacement(code: int) -> str:
    # A vertical tab or form feed is a line break pasted from a word processor.
    return " " if code in (0x0B, 0x0C) else "\ufffd"
