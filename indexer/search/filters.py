"""A request's filters as clauses."""

from indexer import languages
from indexer.clauses import AnyOf, Clause, Term
from indexer.search.ranking import overlapping
from indexer.search.request import FACETS, Search

# A record may pass one of these filters although its ancestors do not.
_NOT_INHERITED = ("level", "subject", "has_digital_objects")


def filters(request: Search) -> list[Clause]:
    clauses: list[Clause] = [
        Term(FACETS[name], _as_indexed(name, value)) for name, values in request.filters.items() for value in values
    ]
    if request.within:
        clauses.append(AnyOf([Term("id", request.within), Term("above", request.within)]))
    return clauses + overlapping(request.first_year, request.last_year)


def may_hide_ancestors(request: Search) -> bool:
    return any(request.filters.get(name) for name in _NOT_INHERITED)


def _as_indexed(facet: str, value: str) -> str:
    value = value.encode(errors="replace").decode()
    if facet == "language":
        return next(iter(languages.names([{"text": value}])), value) if len(value) < 4 or value.islower() else value
    return value.lower() if facet == "level" else value
