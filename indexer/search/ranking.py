"""From a query to a clause: where each word may occur, and what a match there is worth.

A word scores once, for the best field that has it. Every hit has every word, so a word's rarity (IDF) would not
tell hits apart, and is not used. benchmarks/ranking.py measures these weights.
"""

from collections.abc import Callable, Sequence

from indexer import languages
from indexer.analysis import normalise_code
from indexer.clauses import AllOf, AnyOf, Between, Clause, Phrase, Prefix, Scored, Term, TermSet, Variants
from indexer.documents import BASE_SCORE, CONTEXT_FIELDS, OWN_FIELDS, SCOPE_FIELDS
from indexer.search.request import FACETS, Search
from indexer.search.syntax import And, Expression, Not, Or, Words, leaves

# The points for a match in each field. For scale: doubling a title's length costs 0.7 points, through `prior`.
# The weights are binary fractions, so both engines get exactly the same sum in any order.
WEIGHTS = {
    "title": 15.25,
    "ref": 14.25,
    "creator": 14.25,
    "topic": 14.125,
    # A long note mentions many words incidentally, so it is the only own field that scores below the ancestors.
    **dict(zip(SCOPE_FIELDS, (14.5, 14.375, 14.125, 12), strict=True)),
    "note": 14.0625,
    **dict(zip(CONTEXT_FIELDS, (14, 13.875, 13.8125, 13.75, 13.6875, 13.625), strict=True)),
}
_STEM_WEIGHTS = {"title_stems": 10.5, "own_stems": 9.5, "context_stems": 9}
_SYNONYM_SHARE = 0.75
_ANNOTATION_WEIGHT = 8
_PHRASE_BONUS = 0.25
# For a query that names the record's parent, and for a record that needs no word from an ancestor.
_PARENT_BONUS = 0.5
_OWN_BONUS, _STRONG_FIELDS = 0.5, tuple(field for field in OWN_FIELDS if field != SCOPE_FIELDS[-1])
_FONDS_BONUS, _NAMING_FIELDS = 1.25, ("title", "creator")
_SEARCHED = {None: tuple(WEIGHTS), "title": ("title",), "creator": ("creator",), "context": CONTEXT_FIELDS}
_STEMS = {None: tuple(_STEM_WEIGHTS), "title": ("title_stems",), "context": ("context_stems",)}

#: Gives the ids of the records whose annotations contain the words.
Annotated = Callable[[Words], Sequence[str]]


def filters(request: Search) -> list[Clause]:
    clauses: list[Clause] = [
        Term(FACETS[name], _as_indexed(name, value)) for name, values in request.filters.items() for value in values
    ]
    if request.within:
        clauses.append(AnyOf([Term("id", request.within), Term("above", request.within)]))
    if request.first_year is not None:
        clauses.append(Between("last_year", request.first_year, None))
    if request.last_year is not None:
        clauses.append(Between("first_year", None, request.last_year))
    return clauses


def _as_indexed(facet: str, value: str) -> str:
    value = value.encode(errors="replace").decode()
    if facet == "language":
        return next(iter(languages.names([{"text": value}])), value) if len(value) < 4 or value.islower() else value
    return value.lower() if facet == "level" else value


class Ranking:
    def __init__(self, has_code: Callable[[str], bool], annotated: Annotated | None = None) -> None:
        self._has_code = has_code
        self._annotated = annotated

    def clause(self, expression: Expression | None, *, inherited: bool, text: str = "") -> Clause:
        """The scored clause for a query. `text` is the query as typed, which is also tried as a reference code."""
        if expression is None:
            return Scored(AllOf([]), 1)
        query_leaves = list(leaves(expression))
        own = [] if inherited else [each for leaf in query_leaves for each in self._field_clauses(leaf, own_only=True)]
        required = [self._matching(expression), Scored(AnyOf(own) if own else AllOf([]), BASE_SCORE)]
        clause: Clause = AllOf(required, _bonuses([leaf for leaf in query_leaves if not leaf.is_synonym]))
        if full_code := normalise_code(text.strip().removeprefix("ref:")):
            clause = AnyOf(
                [clause, Scored(Term("code", full_code), BASE_SCORE + _code_score(full_code, len(query_leaves)))]
            )
        return clause

    def only_in_long_note(self, expression: Expression) -> Clause:
        """Matches a record that has one of the words only in a long note."""
        fields = (*_STRONG_FIELDS, *CONTEXT_FIELDS)
        return AnyOf(
            [
                AllOf([_in_field(SCOPE_FIELDS[-1], leaf)], excluded=[_in_field(field, leaf) for field in fields])
                for leaf in leaves(expression)
            ]
        )

    def _matching(self, expression: Expression) -> Clause:
        match expression:
            case Words():
                return AnyOf(self._field_clauses(expression))
            case Not(part):
                return AllOf([], excluded=[self._matching(part)])
            case Or(parts):
                return AnyOf([self._matching(part) for part in parts])
            case And(parts):
                required = [self._matching(part) for part in dict.fromkeys(parts) if not isinstance(part, Not)]
                return AllOf(required, excluded=[self._matching(each.part) for each in parts if isinstance(each, Not)])

    def _field_clauses(self, leaf: Words, *, own_only: bool = False) -> list[Scored]:
        """A scored clause for each field in which the word or phrase may match."""
        if leaf.field == "ref":
            return [Scored(self._reference(leaf), WEIGHTS["ref"])]
        share = _SYNONYM_SHARE if leaf.is_synonym else 1
        fields = [field for field in _SEARCHED[leaf.field] if not own_only or field in OWN_FIELDS]
        clauses = [Scored(_in_field(field, leaf), WEIGHTS[field] * share) for field in fields]
        if len(leaf.words) == 1 and not leaf.is_exact and not leaf.is_prefix:
            forms = tuple(languages.forms(leaf.words, languages.ALL).split())
            fields = [field for field in _STEMS.get(leaf.field, ()) if not own_only or field != "context_stems"]
            clauses += [Scored(Variants(field, forms), _STEM_WEIGHTS[field] * share) for field in fields if forms]
        if self._annotated and leaf.field is None and (ids := self._annotated(leaf)):
            clauses.append(Scored(TermSet("id", ids), _ANNOTATION_WEIGHT))
        return clauses

    def _reference(self, leaf: Words) -> Clause:
        """Match the exact reference code if any record has it, and otherwise any code that contains its parts."""
        full_code = normalise_code(" ".join(leaf.words))
        if leaf.is_prefix:
            return Prefix("code", full_code)
        return Term("code", full_code) if self._has_code(full_code) else _in_field("ref", leaf)


def _in_field(field: str, leaf: Words) -> Clause:
    if len(leaf.words) > 1:
        return Phrase(field, leaf.words)
    return Prefix(field, leaf.words[0]) if leaf.is_prefix else Term(field, leaf.words[0])


def _bonuses(typed: Sequence[Words]) -> list[Clause]:
    def all_in(fields: Sequence[str]) -> list[Clause]:
        return [AnyOf([_in_field(field, leaf) for field in fields]) for leaf in typed]

    bonuses: list[Clause] = [Scored(AllOf([Term("is_fonds", "true"), *all_in(_NAMING_FIELDS)]), _FONDS_BONUS)]
    if len(typed) > 1:
        bonuses.append(Scored(AllOf(all_in(_STRONG_FIELDS)), _OWN_BONUS))
        bonuses.append(Scored(AnyOf([_in_field(CONTEXT_FIELDS[0], leaf) for leaf in typed]), _PARENT_BONUS))
        if not any(leaf.is_prefix for leaf in typed):
            bonuses.append(Scored(Phrase("title", [word for leaf in typed for word in leaf.words]), _PHRASE_BONUS))
    return bonuses


def _code_score(full_code: str, words: int) -> float:
    """The score of an exact reference code. It is lower for one word or number, which may not be meant as a code."""
    return WEIGHTS["title"] * (words + 1) if "." in full_code else WEIGHTS["ref"] + _PHRASE_BONUS
