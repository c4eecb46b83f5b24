"""An OAI-PMH 2.0 client for providers as they are."""

from harvester.oai.client import Client
from harvester.oai.messages import Header, Identity, MetadataFormat, OaiSet, Page, Record
from harvester.oai.transport import Access

__all__ = ["Access", "Client", "Header", "Identity", "MetadataFormat", "OaiSet", "Page", "Record"]
