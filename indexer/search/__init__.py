"""Search in context.

A hit has every significant word, in the record or in its ancestors, and at least one in the record itself. The closest
records have only some. A query goes from `syntax` through `understanding` and `plan` to the clauses of `ranking`.
"""

from indexer.search.request import FACETS, Group, Hit, Results, Search, Sort
from indexer.search.searcher import Searcher

__all__ = ["FACETS", "Group", "Hit", "Results", "Search", "Searcher", "Sort"]
