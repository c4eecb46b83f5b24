"""The store: every record as received, the trees made of them, and what is left to do.

Each module is the only one to write its tables, and takes a connection from `Store.read` or `Store.write`.
"""

from harvester.store.database import Store
from harvester.store.tree import Tree

__all__ = ["Store", "Tree"]
