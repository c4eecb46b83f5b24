"""HTML that a provider has escaped into text. What only looks like it, as "a < b" or "<illegible>", stays text."""

import html
import re
from collections.abc import Iterator
from html.entities import html5
from typing import NamedTuple

VOID = frozenset({"br", "hr", "img", "lb", "col", "wbr"})
_OPTIONAL_END = {"p", "li", "tr", "td", "th", "dt", "dd"}
_NAMES = {
    *VOID,
    *_OPTIONAL_END,
    *("a", "abbr", "address", "article", "b", "big", "blockquote", "body", "caption", "center", "cite", "code", "del"),
    *("colgroup", "div", "dl", "em", "figcaption", "figure", "font", "h1", "h2", "h3", "h4", "h5", "h6", "html", "i"),
    *("ins", "mark", "ol", "pre", "q", "s", "section", "small", "span", "strike", "strong", "sub", "sup", "table"),
    *("tbody", "tfoot", "thead", "tt", "u", "ul"),
    # EAD and JATS get escaped in the same way.
    *("emph", "title", "extref", "list", "item", "persname", "corpname", "famname", "geogname", "date", "unitdate"),
    *("italic", "bold", "sec"),
}
_VALUE = r"""(?:"[^"<]*+"|'[^'<]*+'|[^\s"'<>]++)"""
_ATTRIBUTE = re.compile(rf"([\w:-]++)\s*+=\s*+({_VALUE})")
_TAG = re.compile(
    r"<(?P<end>/?)(?:(?:o|jats|x?html):)?(?P<name>[a-z][a-z0-9]{0,10})"
    rf"(?P<attributes>(?:\s++(?:[\w:-]++\s*+=\s*+{_VALUE}|nowrap|noshade))*+)\s*+/?>",
    re.IGNORECASE,
)
_BARE_PARAGRAPH = re.compile(r"^\s*+<(?i:p|li)>|<(?i:p|li)>\s*+[A-ZÀ-Þ]")
# Word processors leave these in what is pasted from them.
_HIDDEN = re.compile(r"<!--(?:(?!<!--).)*?-->|<style\b(?:(?!<style\b).)*?</style>", re.IGNORECASE | re.DOTALL)
# Only with its semicolon, or the `&copy=2` of a URL would become a sign.
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|([a-zA-Z][a-zA-Z0-9]{1,30}));")


class HtmlTag(NamedTuple):
    name: str
    is_end: bool
    attributes: dict[str, str]
    #: The text up to the next tag.
    text: str

    def get(self, key: str, default: str, /) -> str:
        return self.attributes.get(key, default)


def unescape(text: str) -> str:
    return _ENTITY.sub(_character, text) if "&" in text else text


def _character(entity: re.Match[str]) -> str:
    """One that names no character of a text, such as `&#26;`, stays as it is written."""
    return (html5.get(f"{entity[1]};") if entity[1] else html.unescape(entity[0])) or entity[0]


class EscapedHtml:
    """The HTML in one value. It is judged as a whole, since XML elements may stand between a tag and its end."""

    def __init__(self, whole: str) -> None:
        self._names = _tag_names(whole)
        # Zenodo escapes its HTML twice.
        self._is_escaped_twice = False
        if not self._names and "&lt;" in whole:
            self._names = _tag_names(unescape(whole))
            self._is_escaped_twice = bool(self._names)

    def __bool__(self) -> bool:
        return bool(self._names)

    def split(self, text: str) -> Iterator[str | HtmlTag]:
        """The tags of a part of the value, and the text between them with its entities resolved."""
        if not self._names:
            yield unescape(text)
            return
        text = _HIDDEN.sub("", unescape(text) if self._is_escaped_twice else text)
        tags = [tag for tag in _TAG.finditer(text) if tag["name"].lower() in self._names]
        starts = [*(tag.start() for tag in tags), len(text)]
        yield unescape(text[: starts[0]])
        for tag, end in zip(tags, starts[1:], strict=True):
            pairs = _ATTRIBUTE.findall(tag["attributes"])
            attributes = {key.rpartition(":")[2].lower(): unescape(value.strip("\"'")) for key, value in pairs}
            following = unescape(text[tag.end() : end])
            yield HtmlTag(tag["name"].lower(), bool(tag["end"]), attributes, following)
            yield following


def _tag_names(text: str) -> set[str]:
    """The names that are markup in this text. A bare `<i>` that never ends is an editor's insertion, or a mean."""
    if "<" not in text:
        return set()
    names = set()
    for end, name, attributes in _TAG.findall(text):
        name = name.lower()
        if "http" in attributes if name == "img" else name in _NAMES and (end or attributes or name in VOID):
            names.add(name)
    return names | _OPTIONAL_END | VOID if names or _BARE_PARAGRAPH.search(text) else names
