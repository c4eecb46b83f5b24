"""Which reader an element needs, for the formats that can stand alone or inside a wrapper."""

from collections.abc import Callable

from harvester.formats import datacite, dspace, dublin_core, marc, mods, rdf
from harvester.formats.draft import Draft
from harvester.xml.parsing import Element, child, local_name

Reader = Callable[[Draft, Element], None]

DUBLIN_CORE_ROOTS = {"dc", "qualifieddc", "dcterms"}
_RICHEST_FIRST: list[Reader] = [mods.read, marc.read, dspace.read_dim, datacite.read, rdf.read, dublin_core.read]


def reader_of(element: Element) -> Reader | None:
    name = local_name(element.tag)
    if name in DUBLIN_CORE_ROOTS:
        return dublin_core.read
    if name in ("mods", "modsCollection"):
        return mods.read
    if name in ("record", "collection") and _has_marc_fields(element):
        return marc.read
    if name == "resource" and any(child(element, each) is not None for each in ("titles", "creators")):
        return datacite.read
    if name == "RDF" and rdf.holds_fields(element):
        return rdf.read
    if name == "dim":
        return dspace.read_dim
    if name == "metadata" and child(element, "element") is not None:
        return dspace.read_xoai
    return dublin_core.read if dublin_core.holds_fields(element) else None


def find(wrappers: list[Element]) -> tuple[Reader, Element] | None:
    """The record in these wrappers, at any depth, and its reader. Of several, the first in the richest format."""
    found: list[tuple[Reader, Element]] = []
    stack = wrappers[::-1]
    while stack:
        element = stack.pop()
        if reader := reader_of(element):
            found.append((reader, element))
        else:
            stack.extend(each for each in element.iterchildren("*", reversed=True) if len(each))
    ranks = {reader: rank for rank, reader in enumerate(_RICHEST_FIRST)}
    return min(found, key=lambda each: ranks.get(each[0], 0), default=None)


def _has_marc_fields(element: Element) -> bool:
    return element.find("{*}datafield") is not None or element.find("{*}record/{*}datafield") is not None
