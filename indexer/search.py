"""Search in context.

Every word must occur in the record or in its ancestors, and at least one in the record itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from harvester.store import Store, Tree
from indexer.analysis import words
from indexer.clauses import AllOf, AnyOf, Clause, Phrase, Scored, Term
from indexer.documents import CONTEXT_FIELDS, OWN_FIELDS
from indexer.engine import Engine
from indexer.errors import QueryError
from nestor import Node

_MOST_WORDS = 32
_WEIGHTS = dict(zip((*OWN_FIELDS, *CONTEXT_FIELDS), (16, 13, 13, 11, 9, 7, 5, 4, 3, 2, 1), strict=True))


@dataclass(frozen=True)
class Search:
    text: str
    #: The id of the node whose subtree is searched.
    within: str | None = None
    provider: str | None = None
    #: Also find records that have the words only from their ancestors.
    inherited: bool = False
    limit: int = 10
    offset: int = 0


@dataclass(frozen=True)
class Results:
    total: int
    hits: list[Node]

    def to_json(self) -> dict[str, Any]:
        return {"total": self.total, "hits": [hit.to_json() for hit in self.hits]}


def search(store: Store, engine: Engine, asked: Search) -> Results:
    """Hits are read from the store, so an index that lags shows nothing that has been withdrawn."""
    wanted = words(asked.text)
    if not wanted:
        raise QueryError("There is no word to search for.")
    if len(wanted) > _MOST_WORDS:
        raise QueryError(f"A search takes at most {_MOST_WORDS} words.")
    with store.read() as connection:
        tree = Tree(connection)
        if asked.within:
            tree.node(asked.within)
        matches = engine.search(_clause(wanted, asked), limit=asked.limit, offset=asked.offset)
        return Results(matches.total, tree.nodes(matches.ids))


def _clause(wanted: Sequence[str], asked: Search) -> Clause:
    unique = list(dict.fromkeys(wanted))
    required: list[Clause] = [
        AnyOf([Scored(Term(field, word), weight) for field, weight in _WEIGHTS.items()]) for word in unique
    ]
    if not asked.inherited:
        required.append(AnyOf([Term(field, word) for word in unique for field in OWN_FIELDS]))
    required += [Term(name, value) for name in ("within", "provider") if (value := getattr(asked, name))]
    return AllOf(required, [Scored(Phrase("title", wanted), 2)] if len(wanted) > 1 else [])
