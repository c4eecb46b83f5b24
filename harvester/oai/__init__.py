"""An OAI-PMH 2.0 client for providers as they are."""

from typing import TYPE_CHECKING, Any

from harvester.oai.access import Access
from harvester.oai.messages import Header, Identity, MetadataFormat, OaiSet, Page, Record

if TYPE_CHECKING:
    from harvester.oai.client import Client

__all__ = ["Access", "Client", "Header", "Identity", "MetadataFormat", "OaiSet", "Page", "Record"]


def __getattr__(name: str) -> Any:
    """The client is imported when it is asked for, since workers and searches have no use for httpx."""
    if name != "Client":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from harvester.oai.client import Client

    return Client
