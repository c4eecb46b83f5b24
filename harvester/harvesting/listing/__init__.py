"""Listing the records of one format and set, in whatever way the provider allows. Nothing here stores a record."""

from harvester.harvesting.listing.lister import LISTS_BY_SET, Lister
from harvester.harvesting.listing.parts import PartPage
from harvester.harvesting.listing.set_list import SetList, read_set_list

__all__ = ["LISTS_BY_SET", "Lister", "PartPage", "SetList", "read_set_list"]
