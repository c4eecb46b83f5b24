"""What a node can be known by, as hashes. They can be kept when the node's text has been withdrawn."""

import re
import unicodedata
from hashlib import blake2b
from typing import NamedTuple, Self

import orjson

from nestor import Description

_WORD = re.compile(r"[^\W\d_]+|\d+")
_ACCENT = re.compile("[\u0300-\u036f]")
# Letters and digits in turn, as in a hash or a UUID, unlike `ref7` or the `d0e1234` that XSLT counts out.
_OPAQUE = re.compile(r"(?:[A-Za-z]+\d+){2}[A-Za-z]|\d[A-Za-z]+\d+[A-Za-z]+\d|[0-9a-f]{16}")
_WEAK_FIELDS = {"containers", "reference_code", "identifiers", "file"}
# A shorter note may well be a standard phrase.
_SHORTEST_MARK = 25
#: Any two finding aids have a few titles in common, such as "Correspondence". So many patterns are no coincidence.
VARIETY = 5


class Signs(NamedTuple):
    """Zero stands for a sign that the node lacks."""

    #: The words of its title and dates, whatever their case, accents and punctuation.
    label: int
    #: Those of the title alone.
    title: int
    #: The title less its numbers, which "File 1" and "File 2" have in common.
    pattern: int
    #: All that it says, less the weak signs.
    body: int
    #: Texts that two records seldom have in common: scope notes, and the addresses of digital objects.
    marks: tuple[int, ...]
    #: The weak signs: its `id` or setSpec, its reference code, and its box and folder.
    key: int
    code: int
    location: int
    #: Whether the key looks made up at random, and so cannot have been counted out.
    is_key_opaque: bool
    #: How much the label says: the title's words of three letters or more, and one more for having dates too.
    detail: int

    @property
    def lasting_key(self) -> int:
        return self.key if self.is_key_opaque else 0

    def to_json(self) -> str:
        return orjson.dumps(tuple(self)).decode()

    @classmethod
    def from_json(cls, text: str) -> Self:
        label, title, pattern, body, marks, *others = orjson.loads(text)
        return cls(label, title, pattern, body, tuple(marks), *others)


def signs_of(description: Description, source_id: str | None) -> Signs:
    title, dates = title_words(description), date_words(description)
    left_out = _WEAK_FIELDS if title else _WEAK_FIELDS | {"title"}
    marks = [note["text"] for note in description.get("scope_note", ()) if len(note["text"]) >= _SHORTEST_MARK]
    marks += [link["url"] for link in description.get("digital_objects", ())]
    return Signs(
        label=_label(title, dates),
        title=digest(" ".join(title)),
        pattern=_pattern(title),
        body=_hash(orjson.dumps({key: value for key, value in description.items() if key not in left_out})),
        marks=tuple(map(digest, marks)),
        key=digest(source_id or ""),
        code=digest(description.get("reference_code", "")),
        location=digest("\0".join(each["text"] for each in description.get("containers", ()))),
        is_key_opaque=is_opaque(source_id or ""),
        detail=sum(len(word) > 2 and word.isalpha() for word in title) + bool(title and dates),
    )


def is_opaque(key: str) -> bool:
    return _OPAQUE.search(key) is not None


def label_of(description: Description) -> int:
    return _label(title_words(description), date_words(description))


def pattern_of(description: Description) -> int:
    return _pattern(title_words(description))


def title_words(description: Description) -> list[str]:
    """None for a title that we made up from the other fields."""
    return [] if description.get("title_derived") else words(description.get("title", ""))


def date_words(description: Description) -> list[str]:
    return words(" ".join(date["text"] for date in description.get("dates", ())))


def words(text: str) -> list[str]:
    return [word.casefold() for word in words_as_written(text)]


def words_as_written(text: str) -> list[str]:
    return _WORD.findall(text if text.isascii() else _ACCENT.sub("", unicodedata.normalize("NFKD", text)))


def digest(text: str) -> int:
    return _hash(text.encode(errors="replace")) if text else 0


def _label(title: list[str], dates: list[str]) -> int:
    """The same whether the dates stand at the end of the title, beside it, or in both places."""
    text, dated = " ".join(title), " ".join(dates)
    return digest(text if f" {dated} " in f" {text} " else f"{text} {dated}".strip())


def _pattern(title: list[str]) -> int:
    return digest(" ".join(word for word in title if not word.isdecimal()))


def _hash(data: bytes) -> int:
    return int.from_bytes(blake2b(data, digest_size=7).digest())
