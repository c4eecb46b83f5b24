"""A node as the engines see it: its own words, those that its ancestors lend, and its filters."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2b
from typing import Any

import orjson

from indexer.analysis import words
from nestor import Ancestor, Description, Node
from nestor.record import TextField, lent_texts

#: Raise this when the analysis or the fields change: every index is then built anew from the store.
VERSION = 1

OWN_FIELDS = ("title", "creator", "ref", "topic", "note")
#: What the ancestors lend, from the parent upward. The last one holds all that are further away.
CONTEXT_FIELDS = ("above1", "above2", "above3", "above4", "above5", "above6")
#: Words already analysed, separated by spaces.
WORD_FIELDS = (*OWN_FIELDS, *CONTEXT_FIELDS)
#: Matched whole. `within` holds the node's id and those of all its ancestors.
KEYWORD_FIELDS = ("id", "provider", "within")
#: `prior` is in `PRIOR_RANGE`. `tie` orders equal scores. `digest` stands for the whole document.
NUMBER_FIELDS = ("prior", "tie", "digest")

#: Both engines multiply a score by the logarithm of `prior + 2`.
PRIOR_RANGE = (2.0**20, 2.0**20.2)

# Stands between two values in a field, so that no phrase runs from one into the next.
_BREAK = " | "
_TOPICS: tuple[TextField, ...] = ("other_titles", "names", "subjects", "places", "genres")
_NOTES: tuple[TextField, ...] = (
    *("scope_note", "notes", "identifiers", "extent", "languages", "access_terms"),
    *("repository", "containers", "part_of", "relations"),
)


@dataclass(frozen=True, slots=True)
class Document:
    node: Node
    fields: dict[str, Any]

    @property
    def id(self) -> str:
        return self.node.id


@dataclass(frozen=True, slots=True)
class Removal:
    id: str


class Documents:
    """Makes documents, and works out each chain's words once. Use one for one view of the store."""

    def __init__(self) -> None:
        self._contexts: dict[tuple[str, ...], dict[str, Any]] = {}

    def make(self, node: Node) -> Document:
        description = node.description
        title = words(description["title"])
        fields = self._context([node.ancestors, *node.other_chains] if node.ancestors else []).copy()
        fields["id"], fields["provider"] = node.id, node.provider
        fields["within"] = [*fields["within"], node.id]
        fields["title"] = " ".join(title)
        dates = [date["text"] for date in description.get("dates", ())]
        captions = [link["title"] for link in description.get("digital_objects", ()) if "title" in link]
        for name, texts in (
            ("creator", _texts(description, ["creators"])),
            ("ref", [description.get("reference_code", "")]),
            ("topic", dates + _texts(description, _TOPICS)),
            ("note", _texts(description, _NOTES) + captions),
        ):
            if analysed := _analyse(texts):
                fields[name] = analysed
        fields["prior"] = _prior(len(title), len(node.ancestors))
        fields["tie"] = _tie(node)
        chain = [ancestor.to_json() for ancestor in node.ancestors]
        content = orjson.dumps([fields, description, node.identifier, chain])
        fields["digest"] = int.from_bytes(blake2b(content, digest_size=7).digest())
        return Document(node, fields)

    def _context(self, chains: Sequence[Sequence[Ancestor]]) -> dict[str, Any]:
        key = tuple(chain[-1].id for chain in chains)
        if (context := self._contexts.get(key)) is None:
            lent: dict[str, list[str]] = {}
            for chain in chains:
                for distance, ancestor in enumerate(reversed(chain)):
                    field = CONTEXT_FIELDS[min(distance, len(CONTEXT_FIELDS) - 1)]
                    lent.setdefault(field, []).append(_lent_words(tuple(lent_texts(ancestor.description))))
            context = {field: _BREAK.join(values) for field, values in lent.items()}
            context["within"] = list(dict.fromkeys(ancestor.id for chain in chains for ancestor in chain))
            if len(self._contexts) > 10_000:
                self._contexts.clear()
            self._contexts[key] = context
        return context


@lru_cache(maxsize=10_000)
def _lent_words(texts: tuple[str, ...]) -> str:
    return _analyse(texts)


def _texts(description: Description, fields: Iterable[TextField]) -> list[str]:
    return [value["text"] for field in fields if field in description for value in description[field]]


def _analyse(texts: Iterable[str]) -> str:
    return _BREAK.join(" ".join(words(text)) for text in texts if text)


def _prior(title_length: int, depth: int) -> float:
    """Among equally good matches, a fonds comes first, then the shorter title, then the higher level."""
    brevity = 1 - math.log(min(max(title_length, 1), 64), 64)
    merit = 0.3 * (depth == 0) + 0.65 * brevity + 0.05 * (1 - min(depth, 10) / 10)
    low, high = PRIOR_RANGE
    return float(low * (high / low) ** round(merit, 3))


def _tie(node: Node) -> int:
    """Keeps siblings together and in original order."""
    family = node.ancestors[-1].id if node.ancestors else node.provider
    group = int.from_bytes(blake2b(family.encode(), digest_size=2).digest())
    return (group << 46) + min(max((node.position >> 4) + 2**40, 0), 2**46 - 1)
