"""A node as the engines see it: its own words, those that its ancestors lend, and its filters."""

import math
import zlib
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

import orjson

from indexer import languages
from indexer.analysis import code, words
from nestor import Ancestor, Description, Node
from nestor.record import TextField, lent_texts, years

#: Raise this when the analysis or the fields change: every index is then built anew from the store.
VERSION = 1

#: A match in a short note says more than one in a long note, so a scope note goes in the field for its length.
#: Other notes join the last of these when they are long.
SCOPE_FIELDS = ("scope1", "scope2", "scope3", "scope4")
OWN_FIELDS = ("title", "creator", "ref", "topic", *SCOPE_FIELDS, "note")
#: What the ancestors lend, from the parent upward. The last one holds all that are further away.
CONTEXT_FIELDS = ("above1", "above2", "above3", "above4", "above5", "above6")
#: Words already analysed, separated by spaces.
WORD_FIELDS = (*OWN_FIELDS, *CONTEXT_FIELDS)
STEM_FIELDS = ("title_stems", "own_stems", "context_stems")
FACET_FIELDS = ("provider", "fonds", "level", "creators", "subjects", "languages", "has_objects", "decades")
#: Matched whole. `within` holds the node's id and those of all its ancestors. `order` sorts depth first.
KEYWORD_FIELDS = ("id", "within", "is_fonds", "has_fonds", "code", "order", *FACET_FIELDS)
#: `tie` orders equal scores, `oldest` and `newest` sort by date, and `digest` stands for the whole document.
NUMBER_FIELDS = ("first_year", "last_year", "oldest", "newest", "tie", "digest")

#: Every match scores this much besides its words. Both engines multiply a score by the logarithm of
#: `prior + 2`, and with so large a base that comes to adding a few points, however many words there are.
BASE_SCORE = 1024
_PRIOR_LOG = 20
# Stands between two values in a field, so that no phrase runs from one into the next.
_BREAK = " | "
_SCOPE_LENGTHS = (8, 24, 100)
_LONGEST_VALUE = 200
_UNDATED = 9999
TOPICS: tuple[TextField, ...] = ("other_titles", "names", "subjects", "places", "genres")
NOTES: tuple[TextField, ...] = (
    *("notes", "identifiers", "extent", "languages", "access_terms"),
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


@dataclass(frozen=True, slots=True)
class _Lender:
    """What one node hands down. Facets and years are its own, or else those handed to it."""

    words: str
    stems: str
    title_length: float
    written_in: tuple[str, ...]
    facets: dict[str, list[str]]
    years: tuple[int, int] | None
    order: str


_NOBODY = _Lender("", "", 1, (), {}, None, "")


class Documents:
    """Makes documents, and works out each chain's share once. Use one for one view of the store."""

    def __init__(self) -> None:
        self._lenders: dict[str, _Lender] = {}
        self._contexts: dict[tuple[str, ...], tuple[dict[str, Any], bytes]] = {}

    def make(self, node: Node) -> Document:
        description = node.description
        context, context_digest = self._context([node.ancestors, *node.other_chains] if node.ancestors else [])
        parent = self._lenders[node.ancestors[-1].id] if node.ancestors else _NOBODY
        fields = context | _facets(description, parent)
        fields.update(id=node.id, provider=node.provider, within=[*context["within"], node.id])
        title_length = _add_words(fields, description, parent)
        if not node.ancestors and (node.is_set or node.is_ead or node.level in ("fonds", "collection")):
            fields["fonds"], fields["is_fonds"] = node.id, "true"
        if "fonds" in fields:
            fields["has_fonds"] = "true"
        if node.level:
            fields["level"] = node.level[:_LONGEST_VALUE].lower()
        if "subjects" in description:
            fields["subjects"] = _values(description, "subjects")
        if "digital_objects" in description:
            fields["has_objects"] = "true"
        if "reference_code" in description:
            fields["code"] = code(description["reference_code"])
        fields["order"] = f"{node.provider} {parent.order}{_step(node)}"
        fields["tie"] = tie = _tie(node)
        _add_years(fields, years(description) or parent.years, tie)
        fields["prior"] = _prior(title_length, parent.title_length, len(node.ancestors))
        content = orjson.dumps([description, node.identifier, node.position, node.is_set, node.is_ead]) + context_digest
        fields["digest"] = int.from_bytes(sha256(content).digest()[:7])
        return Document(node, fields)

    def _context(self, chains: Sequence[Sequence[Ancestor]]) -> tuple[dict[str, Any], bytes]:
        key = tuple(chain[-1].id for chain in chains)
        if key not in self._contexts:
            lent: dict[str, list[str]] = {}
            stems = []
            for chain in chains:
                for distance, lender in enumerate(reversed(self._chain(chain))):
                    lent.setdefault(CONTEXT_FIELDS[min(distance, len(CONTEXT_FIELDS) - 1)], []).append(lender.words)
                    stems.append(lender.stems)
            context: dict[str, Any] = {field: _BREAK.join(values) for field, values in lent.items()}
            context["within"] = list(dict.fromkeys(ancestor.id for chain in chains for ancestor in chain))
            if chains:
                context.update(context_stems=" ".join(stems), fonds=chains[0][0].id)
            shown = [[(a.id, a.title, a.description.get("level")) for a in chain] for chain in chains]
            self._contexts[key] = context, sha256(orjson.dumps([shown, [self._lenders[k] for k in key], lent])).digest()
        return self._contexts[key]

    def _chain(self, chain: Sequence[Ancestor]) -> list[_Lender]:
        lenders = [_NOBODY]
        for ancestor in chain:
            if ancestor.id not in self._lenders:
                self._lenders[ancestor.id] = _lender(ancestor, lenders[-1])
            lenders.append(self._lenders[ancestor.id])
        return lenders[1:]


def _lender(ancestor: Ancestor, parent: _Lender) -> _Lender:
    description = ancestor.description
    lent = [words(text) for text in lent_texts(description)]
    written_in = _written_in(description, lent[0], parent)
    return _Lender(
        words=_BREAK.join(" ".join(each) for each in lent if each),
        stems=languages.stems(lent[0], written_in or languages.ALL),
        title_length=_length(lent[0]),
        written_in=written_in,
        facets=_facets(description, parent),
        years=years(description) or parent.years,
        order=parent.order + _step(ancestor),
    )


def _add_words(fields: dict[str, Any], description: Description, parent: _Lender) -> float:
    """Gives the length of the title."""
    title = words(description["title"])
    dates = [date["text"] for date in description.get("dates", ())]
    captions = [link["title"] for link in description.get("digital_objects", ()) if "title" in link]
    topic, scope = _analyse(dates + texts(description, TOPICS)), _analyse(texts(description, ["scope_note"]))
    analysed = {
        "title": title,
        "creator": _analyse(texts(description, ["creators"])),
        "ref": _analyse([description.get("reference_code", "")]),
        "topic": topic,
        SCOPE_FIELDS[bisect_left(_SCOPE_LENGTHS, len(scope))]: scope,
    }
    note = _analyse(texts(description, NOTES) + captions)
    field = "note" if len(note) <= _SCOPE_LENGTHS[-1] else SCOPE_FIELDS[-1]
    analysed[field] = [*analysed[field], _BREAK.strip(), *note] if analysed.get(field) else note
    fields.update((name, " ".join(each)) for name, each in analysed.items() if each)
    written_in = _written_in(description, title + scope, parent)
    # A few words can be in any language. Running text that shows none is taken to be English.
    fields["title_stems"] = languages.stems(title, written_in or languages.ALL)
    if rest := list(dict.fromkeys(topic + scope + note)):
        fields["own_stems"] = languages.stems(rest, written_in or (languages.ALL if len(rest) < 12 else ["en"]))
    return _length(title)


def _written_in(description: Description, text: list[str], parent: _Lender) -> tuple[str, ...]:
    """Tools declare English by default, so what the words show counts beside what is declared."""
    declared = description.get("title_lang") or description.get("description_language")
    found = (languages.stemmed(declared) if declared else parent.written_in) + languages.guess(text)
    if not found and "languages" in description:
        found = tuple(each for name in languages.names(description["languages"]) for each in languages.stemmed(name))
    return tuple(dict.fromkeys(found))


def _facets(description: Description, parent: _Lender) -> dict[str, list[str]]:
    """Archivists state a creator or a language once, at the highest level for which it holds."""
    facets = parent.facets
    if "creators" in description:
        facets = facets | {"creators": _values(description, "creators")}
    if "languages" in description and (names := languages.names(description["languages"])):
        facets = facets | {"languages": names}
    return facets


def _add_years(fields: dict[str, Any], span: tuple[int, int] | None, tie: int) -> None:
    if span:
        fields["first_year"], fields["last_year"] = span
        fields["decades"] = [str(decade) for decade in range(span[0] - span[0] % 10, span[1] + 1, 10)]
    fields["oldest"] = ((span[0] if span else _UNDATED) << 48) + tie
    fields["newest"] = ((-span[1] if span else _UNDATED) << 48) + tie


def texts(description: Description, fields: Iterable[TextField]) -> list[str]:
    return [value["text"] for field in fields if field in description for value in description[field]]


def _values(description: Description, field: TextField) -> list[str]:
    """Without the full stop that some cataloguers end a heading with, so that it is one value either way."""
    found = (value["text"][:_LONGEST_VALUE] for value in description[field])
    return list(dict.fromkeys(text[:-1] if text[-1] in ".,;" and text[-4:-1].isalnum() else text for text in found))


def _analyse(values: Iterable[str]) -> list[str]:
    analysed: list[str] = []
    for value in values:
        if value:
            analysed += [_BREAK.strip(), *words(value)] if analysed else words(value)
    return analysed


def _prior(title_length: float, parent_title_length: float, depth: int) -> float:
    """The fewer words a title has, the more of it a query has matched. Among equals the higher level wins."""
    points = _brevity(title_length) + 0.1 * _brevity(parent_title_length) - 0.002 * min(depth, 10)
    return float(2 ** (_PRIOR_LOG * (1 + round(points * 250) / 250 / BASE_SCORE)))


def _brevity(length: float) -> float:
    return math.log(64 / min(max(length, 0.9), 64))


def _length(title: list[str]) -> float:
    """Numbers and short words count for little, since people seldom search by them."""
    return sum(1 if len(word) > 3 and word.isalpha() else 0.05 for word in set(title))


def _step(node: Node | Ancestor) -> str:
    """Sorts as the position does, with its length in front so that small ones stay short."""
    digits = f"{node.position:x}" if node.position >= 0 else f"{node.position + 2**64:x}"
    return f"{chr(ord('A') + len(digits)) if node.position >= 0 else '@'}{digits}{node.id[-2:]}"


def _tie(node: Node) -> int:
    """48 bits that keep siblings together and in original order."""
    family = node.ancestors[-1].id if node.ancestors else node.provider
    group = zlib.crc32(family.encode()) >> 18
    return (group << 34) + min(max((node.position >> 10) + 2**24, 0), 2**34 - 1)
