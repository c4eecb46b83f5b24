"""Listing the records of one format and set, in whatever way the provider allows. Nothing here stores a record."""

from harvester.harvesting.listing.lister import LISTS_BY_SET as LISTS_BY_SET
from harvester.harvesting.listing.lister import Lister as Lister
from harvester.harvesting.listing.parts import PartPage as PartPage
from harvester.harvesting.listing.set_list import SetList as SetList
from harvester.harvesting.listing.set_list import read_set_list as read_set_list
