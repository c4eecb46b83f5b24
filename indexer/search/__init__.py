"""Search in context.

Every word must occur in the record or in its ancestors, and at least one in the record itself.
"""

from indexer.search.request import FACETS, Group, Hit, Results, Search, Sort
from indexer.search.searcher import Searcher

__all__ = ["FACETS", "Group", "Hit", "Results", "Search", "Searcher", "Sort"]
