"""The index document of a node: its own words, the words inherited from its ancestors, and its filter fields."""

import math
import zlib
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from hashlib import sha256
from itertools import accumulate
from typing import Any

import orjson

from indexer import languages
from indexer.analysis import BREAK, normalise_code, words, words_with_breaks
from nestor import Ancestor, Description, Node
from nestor.record import TextField, inherited_texts, is_online, years

#: Raise this when the analysis or the fields change: every index is then built anew from the store.
VERSION = 2

#: A match in a short note says more than one in a long note, so a scope note goes in the field for its length.
#: Other notes go in the last scope field when they are long.
SCOPE_FIELDS = ("scope1", "scope2", "scope3", "scope4")
OWN_FIELDS = ("title", "creator", "ref", "topic", *SCOPE_FIELDS, "note")
#: The words inherited from each ancestor, from the parent upward. The last field holds all the more distant ones.
CONTEXT_FIELDS = ("above1", "above2", "above3", "above4", "above5", "above6")
#: Words already analysed, separated by spaces.
WORD_FIELDS = (*OWN_FIELDS, *CONTEXT_FIELDS)
#: Words in the form that `languages.forms` gives.
STEM_FIELDS = ("title_stems", "own_stems", "context_stems")
#: `decades` holds the first and last decade as one value, which the engines count much faster than several values.
FACET_FIELDS = ("provider", "fonds", "level", "creators", "subjects", "languages", "has_objects", "decades")
#: Matched whole. `above` holds the ids of all the node's ancestors. `order` sorts depth first.
KEYWORD_FIELDS = ("id", "above", "is_fonds", "has_fonds", "code", "order", *FACET_FIELDS)
#: `tie` orders equal scores, `oldest` and `newest` sort by date, and `digest` is a hash of the whole document.
NUMBER_FIELDS = ("first_year", "last_year", "oldest", "newest", "tie", "digest")

#: Every match gets this score on top of the score of its words. Both engines multiply a score by log(`prior` + 2).
#: With a base this large, that multiplication amounts to adding a few points, however many words match.
BASE_SCORE = 1024
_PRIOR_LOG = 20
_BREAK = f" {BREAK} "
_SCOPE_LENGTHS = (8, 24, 100)
_MAX_VALUE_LENGTH = 200
_UNDATED = 9999
TOPICS: tuple[TextField, ...] = ("other_titles", "names", "subjects", "places", "genres")
NOTES: tuple[TextField, ...] = (
    *("notes", "identifiers", "extent", "languages", "access_terms"),
    *("repository", "containers", "part_of", "relations"),
)
# From a description's field to the index field that takes its texts.
_GROUPS = {"creators": "creator", "scope_note": "scope", "dates": "topic"}
_GROUPS |= dict.fromkeys(TOPICS, "topic") | dict.fromkeys(NOTES, "note")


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
class _Inherited:
    """What a node passes on to its descendants. Facets and years are the node's own, or else inherited in turn.

    The names of these attributes are hashed into `digest`, so renaming one needs a higher `VERSION`.
    """

    words: str
    stems: str
    title_length: float
    written_in: tuple[str, ...]
    facets: dict[str, list[str]]
    years: tuple[int, int] | None
    order: str


_NOTHING_INHERITED = _Inherited("", "", 1, (), {}, None, "")


class DocumentBuilder:
    """Builds documents, caching what each ancestor passes on. Use a new builder for each read transaction."""

    def __init__(self) -> None:
        self._inherited: dict[str, _Inherited] = {}
        self._contexts: dict[tuple[str, ...], tuple[dict[str, Any], bytes]] = {}

    def make(self, node: Node) -> Document:
        description, ancestors = node.description, node.ancestors
        context, context_digest = self._context((ancestors, *node.other_chains) if ancestors else ())
        parent = self._inherited[ancestors[-1].id] if ancestors else _NOTHING_INHERITED
        fields = {**context, **_facets(description, parent), "id": node.id, "provider": node.provider}
        title_length = _add_words(fields, description, parent)
        level = description.get("level")
        if not ancestors and (node.is_set or node.is_ead or level in ("fonds", "collection")):
            fields.update(fonds=node.id, is_fonds="true", has_fonds="true")
        if level:
            fields["level"] = level[:_MAX_VALUE_LENGTH].lower()
        if "subjects" in description:
            fields["subjects"] = _facet_values(description, "subjects")
        if is_online(description):
            fields["has_objects"] = "true"
        if "reference_code" in description:
            fields["code"] = normalise_code(description["reference_code"])
        fields["order"] = f"{node.provider} {parent.order}{_order_key(node)}"
        fields["tie"] = tie = _tie_breaker(node)
        _add_years(fields, years(description) or parent.years, tie)
        fields["prior"] = _prior(title_length, parent.title_length, min(len(ancestors), 10))
        content = orjson.dumps([description, node.identifier, node.position, node.is_set, node.is_ead]) + context_digest
        fields["digest"] = int.from_bytes(sha256(content).digest()[:7])
        return Document(node, fields)

    def _context(self, chains: Sequence[Sequence[Ancestor]]) -> tuple[dict[str, Any], bytes]:
        key = tuple([chain[-1].id for chain in chains])
        if key not in self._contexts:
            by_field: dict[str, list[str]] = {}
            stems = []
            for chain in chains:
                for distance, inherited in enumerate(reversed(self._chain(chain))):
                    by_field.setdefault(CONTEXT_FIELDS[min(distance, len(CONTEXT_FIELDS) - 1)], []).append(
                        inherited.words
                    )
                    stems.append(inherited.stems)
            context: dict[str, Any] = {field: _BREAK.join(values) for field, values in by_field.items()}
            if chains:
                context["above"] = list(dict.fromkeys(ancestor.id for chain in chains for ancestor in chain))
                context.update(context_stems=" ".join(stems), fonds=chains[0][0].id, has_fonds="true")
            breadcrumbs = [[(a.id, a.title, a.description.get("level")) for a in chain] for chain in chains]
            self._contexts[key] = (
                context,
                sha256(orjson.dumps([breadcrumbs, [self._inherited[k] for k in key], by_field])).digest(),
            )
        return self._contexts[key]

    def _chain(self, chain: Sequence[Ancestor]) -> list[_Inherited]:
        result = [_NOTHING_INHERITED]
        for ancestor in chain:
            if ancestor.id not in self._inherited:
                self._inherited[ancestor.id] = _inherited_from(ancestor, result[-1])
            result.append(self._inherited[ancestor.id])
        return result[1:]


def _inherited_from(ancestor: Ancestor, parent: _Inherited) -> _Inherited:
    description = ancestor.description
    analysed = [words(text) for text in inherited_texts(description)]
    written_in = _stem_languages(description, analysed[0], parent)
    return _Inherited(
        words=_BREAK.join(" ".join(each) for each in analysed if each),
        stems=languages.forms(analysed[0], written_in or languages.ALL),
        title_length=_weighted_length(analysed[0]),
        written_in=written_in,
        facets=_facets(description, parent),
        years=years(description) or parent.years,
        order=parent.order + _order_key(ancestor),
    )


def _add_words(fields: dict[str, Any], description: Description, parent: _Inherited) -> float:
    """Add the node's own word and stem fields to `fields`, and return the weighted length of its title."""
    grouped: dict[str, list[str]] = {"creator": [], "topic": [], "scope": [], "note": []}
    values: Any
    for name, values in description.items():
        if name in _GROUPS:
            for value in values:
                grouped[_GROUPS[name]].append(value["text"])
        elif name == "digital_objects":
            grouped["note"] += [link["title"] for link in values if "title" in link]
    title = words(description["title"])
    creator, topic, scope, note = map(words_with_breaks, grouped.values())
    analysed = {"title": title, "creator": creator, "ref": words(description.get("reference_code", "")), "topic": topic}
    analysed[SCOPE_FIELDS[bisect_left(_SCOPE_LENGTHS, len(scope))]] = scope
    field = "note" if len(note) <= _SCOPE_LENGTHS[-1] else SCOPE_FIELDS[-1]
    analysed[field] = [*analysed[field], BREAK, *note] if analysed.get(field) else note
    for name, each in analysed.items():
        if each:
            fields[name] = " ".join(each)
    written_in = _stem_languages(description, title + scope, parent)
    # If the language is unknown, short texts are stemmed in every language, and longer texts as English.
    fields["title_stems"] = languages.forms(title, written_in or languages.ALL)
    if rest := {*topic, *scope, *note}:
        fields["own_stems"] = languages.forms(rest, written_in or (languages.ALL if len(rest) < 12 else ["en"]))
    return _weighted_length(title)


def _stem_languages(description: Description, text: list[str], parent: _Inherited) -> tuple[str, ...]:
    """The languages to stem in. Cataloguing tools declare English by default, so a guess from the text counts too."""
    declared = description.get("title_lang") or description.get("description_language")
    found = (languages.stemmed(declared) if declared else parent.written_in) + languages.guess(text)
    if not found and "languages" in description:
        found = sum(map(languages.stemmed, languages.names(description["languages"])), ())
    return tuple(dict.fromkeys(found)) if len(found) > 1 else found


def _facets(description: Description, parent: _Inherited) -> dict[str, list[str]]:
    """Creators and languages, own or inherited: archivists state them once, at the highest level that they cover."""
    facets = parent.facets
    if "creators" in description:
        facets = facets | {"creators": _facet_values(description, "creators")}
    if "languages" in description and (names := languages.names(description["languages"])):
        facets = facets | {"languages": names}
    return facets


def _add_years(fields: dict[str, Any], span: tuple[int, int] | None, tie: int) -> None:
    if span:
        fields["first_year"], fields["last_year"] = span
        fields["decades"] = f"{span[0] // 10 * 10} {span[1] // 10 * 10}"
    fields["oldest"] = ((span[0] if span else _UNDATED) << 48) + tie
    fields["newest"] = ((-span[1] if span else _UNDATED) << 48) + tie


def by_decade(counted: Iterable[tuple[str, int]]) -> dict[int, int]:
    """Turn the facet counts of `decades` into the number of documents that overlap each decade, in order."""
    steps: Counter[int] = Counter()
    for value, count in counted:
        first, last = map(int, value.split())
        steps[first] += count
        steps[last + 10] -= count
    decades = range(min(steps, default=0), max(steps, default=0), 10)
    return {each: count for each, count in zip(decades, accumulate(steps[d] for d in decades), strict=True) if count}


def texts(description: Description, fields: Iterable[TextField]) -> list[str]:
    return [value["text"] for field in fields if field in description for value in description[field]]


def _facet_values(description: Description, field: TextField) -> list[str]:
    """A field's facet values, without the final punctuation that only some cataloguers add to a heading."""
    values = {}
    for value in description[field]:
        text = value["text"][:_MAX_VALUE_LENGTH]
        values[text[:-1] if text[-1] in ".,;" and text[-4:-1].isalnum() else text] = True
    return list(values)


@lru_cache(maxsize=4096)
def _prior(title_length: float, parent_title_length: float, depth: int) -> float:
    """A boost for short titles, of which a query matches a larger share. On a tie the node nearer the root wins."""
    points = _brevity(title_length) + 0.1 * _brevity(parent_title_length) - 0.002 * depth
    return float(2 ** (_PRIOR_LOG * (1 + round(points * 250) / 250 / BASE_SCORE)))


def _brevity(length: float) -> float:
    return math.log(64 / min(max(length, 0.9), 64))


def _weighted_length(title: list[str]) -> float:
    """A title's length in words. Numbers and short words count for little, since people seldom search by them."""
    distinct = set(title)
    significant = len([word for word in distinct if len(word) > 3 and word.isalpha()])
    return significant + 0.05 * (len(distinct) - significant)


def _order_key(node: Node | Ancestor) -> str:
    """A string that sorts like the node's position. A first character gives its length, so no padding is needed."""
    digits = f"{node.position:x}" if node.position >= 0 else f"{node.position + 2**64:x}"
    return f"{chr(ord('A') + len(digits)) if node.position >= 0 else '@'}{digits}{node.id[-2:]}"


def _tie_breaker(node: Node) -> int:
    """A 48-bit sort key for equal scores, which keeps siblings together and in original order."""
    parent_id = node.ancestors[-1].id if node.ancestors else node.provider
    group = zlib.crc32(parent_id.encode()) >> 18
    return (group << 34) + min(max((node.position >> 10) + 2**24, 0), 2**34 - 1)
