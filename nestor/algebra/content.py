"""Content predicates: conditions on one element, which is a node, a description, or anything else taken as a title."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import cast

from nestor.record import TEXT_FIELDS, Description, Node, TextField, is_online, years

_LISTS: dict[str, TextField] = {
    "creator": "creators",
    "subject": "subjects",
    "name": "names",
    "place": "places",
    "scope_note": "scope_note",
}
#: Keys that take words, keys that take a whole value, and keys that take true or false, or a year.
WORD_KEYS = ("title", "ref", "text", *_LISTS)
VALUE_KEYS = ("level", "provider", "id")
FLAG_KEYS = ("dated", "has_digital_objects")
YEAR_KEYS = ("from", "to")
# Replaces `*` while a text is split into words, since splitting drops punctuation.
_WILDCARD = "0wildcard0"


def plain_words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text).casefold()
    return re.findall(r"[^\W_]+", "".join(each for each in letters if not unicodedata.combining(each)))


@dataclass(frozen=True)
class Content:
    """Holds for an element that meets all its conditions.

    >>> Content({"title": "letter*"})("Family letters")
    True
    """

    conditions: Mapping[str, str | bool | int]
    words: Callable[[str], list[str]] = field(default=plain_words, compare=False, repr=False)
    _globs: dict[str, list[str]] = field(default_factory=dict, init=False, compare=False, repr=False)

    def __call__(self, element: object) -> bool:
        node = element if isinstance(element, Node) else None
        description = (
            node.description
            if node
            else cast(Description, element if isinstance(element, dict) else {"title": str(element)})
        )
        return all(self._holds(key, wanted, description, node) for key, wanted in self.conditions.items())

    def globs(self, key: str) -> list[str]:
        """The words wanted for a key, in which `*` stands for any letters. Each must match a word of one value."""
        if key not in self._globs:
            found = self.words(re.sub(r"\*+", _WILDCARD, str(self.conditions[key])))
            self._globs[key] = [word.replace(_WILDCARD, "*") for word in found]
        return self._globs[key]

    def _holds(self, key: str, wanted: str | bool | int, description: Description, node: Node | None) -> bool:
        if key in WORD_KEYS:
            values = map(self.words, _values(key, description))
            return any(all(any(fnmatchcase(w, glob) for w in each) for glob in self.globs(key)) for each in values)
        if key in YEAR_KEYS:
            span = years(description)
            return span is not None and (span[1] >= int(wanted) if key == "from" else span[0] <= int(wanted))
        if key == "level":
            return description.get("level", "").casefold() == str(wanted).casefold()
        if key in FLAG_KEYS:
            return wanted == (years(description) is not None if key == "dated" else is_online(description))
        return node is not None and getattr(node, key) == wanted


def _values(key: str, description: Description) -> Iterator[str]:
    if key in _LISTS:
        yield from (value["text"] for value in description.get(_LISTS[key], ()))
    elif key == "text":
        values = [value for name in TEXT_FIELDS for value in description.get(name, ())]
        texts = [f"{value.get('heading', '')} {value['text']}" for value in values]
        yield " ".join([description.get("title", ""), description.get("reference_code", ""), *texts])
    else:
        yield description.get("title", "") if key == "title" else description.get("reference_code", "")
