"""The embedded engine: Tantivy, in a folder."""

from indexer.embedded.embedded_engine import EmbeddedEngine

__all__ = ["EmbeddedEngine"]
