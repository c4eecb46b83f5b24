"""The embedded engine: Tantivy, in a folder."""

from indexer.embedded.engine import EmbeddedEngine

__all__ = ["EmbeddedEngine"]
