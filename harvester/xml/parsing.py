"""The one place where XML parsers are made."""

import re
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

from lxml import etree

from harvester.config import limits
from harvester.errors import UnreadableError

Element: TypeAlias = "etree._Element"

# huge_tree lifts libxml2's bounds on text size and depth. Its bound on entity expansion stays.
_OPTIONS: dict[str, Any] = {
    "resolve_entities": "internal",
    "load_dtd": False,
    "no_network": True,
    "huge_tree": True,
    "collect_ids": False,
}
_CHUNK = 2**16
_threads = threading.local()


def parse(data: bytes) -> Element:
    """Parse well-formed UTF-8, or raise `UnreadableError`. Comments are kept."""
    if not hasattr(_threads, "parser"):
        _threads.parser = etree.XMLParser(encoding="utf-8", **_OPTIONS)
    parser: etree.XMLParser = _threads.parser
    try:
        return etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        raise _unreadable(error) from error


def stream(data: bytes, names: Sequence[str]) -> Iterator[tuple[str, Element]]:
    """The "start" and "end" of each element with one of these local names, without comments.

    A caller that clears each element at its end can read a document much larger than its tree would allow.
    """
    parser = etree.XMLPullParser(
        events=("start", "end"),
        tag=[f"{{*}}{name}" for name in names],
        encoding="utf-8",
        remove_comments=True,
        remove_pis=True,
        **_OPTIONS,
    )
    try:
        for start in range(0, len(data), _CHUNK):
            parser.feed(data[start : start + _CHUNK])
            yield from parser.read_events()
        parser.close()
        yield from parser.read_events()
    except etree.XMLSyntaxError as error:
        raise _unreadable(error) from error


def serialise(element: Element) -> bytes:
    return etree.tostring(element, encoding="utf-8", with_tail=False)


class _LocalNames(dict[object, str]):
    def __missing__(self, tag: object) -> str:
        if len(self) > 4096:
            self.clear()
        return self.setdefault(tag, tag.rpartition("}")[2] if isinstance(tag, str) else "")


#: A tag without its namespace, which providers often get wrong. Empty for comments and the like.
local_name: Callable[[object], str] = _LocalNames().__getitem__


def children(element: Element, name: str) -> list[Element]:
    return [each for each in element if local_name(each.tag) == name]


def child(element: Element, name: str) -> "Element | None":
    return next((each for each in element if local_name(each.tag) == name), None)


def child_text(element: Element, name: str) -> str:
    found = child(element, name)
    return "" if found is None else "".join(found.itertext()).strip()


def root_name(data: bytes) -> str:
    """The local name of the root of a well-formed document, found without parsing it."""
    match = _ROOT.match(data)
    return match[1].decode(errors="replace").rpartition(":")[2] if match else ""


_ROOT = re.compile(
    rb"""(?:\s++|<!--.*?-->|<\?.*?\?>|<!(?:"[^"]*+"|'[^']*+'|[^>\[])*+[>\[]|\]\s*+>)*+<([^\s/>]+)""",
    re.DOTALL,
)


def _unreadable(error: etree.XMLSyntaxError) -> UnreadableError:
    reason = re.sub(r",? line \d+, column \d+$", "", error.msg or "no document").strip().rstrip(".")
    if error.code == etree.ErrorTypes.ERR_RESOURCE_LIMIT:
        return UnreadableError(
            f"beyond a limit at line {error.lineno}: the XML nests deeper than {limits.XML_DEPTH} elements, "
            "or its entities expand too far"
        )
    return UnreadableError(f"not well-formed XML at line {error.lineno or 1}: {' '.join(reason.split())}")
