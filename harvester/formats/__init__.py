"""From a record's XML to descriptions. A format is known by its root's local name, not by its prefix."""

import re
from collections.abc import Callable, Iterable

from harvester.errors import UnreadableError
from harvester.formats import dublin_core, ead, internal, marc, mods, nonpublic, unknown
from harvester.formats.completion import complete
from harvester.formats.units import Mapped, OnComponent, Unit
from harvester.oai.messages import MetadataFormat
from harvester.xml.parsing import Element, local_name, parse, root_name
from nestor import Description

__all__ = ["VERSION", "Mapped", "Unit", "by_richness", "check", "describe", "is_finding_aid", "map_record"]

#: Raise this when a mapping changes: stored records are then mapped again, with no new harvest.
VERSION = 3

_RICHEST_FIRST = [
    re.compile(r"(?<![a-z])(ape_?|oai)?ead(?![a-z])|1-931666-22-9"),
    re.compile(r"(?<![a-z])mods(?![a-z])"),
    re.compile(r"qdc|dcterms|dc/terms|qualified"),
    re.compile(r"marc_?xml|marc21"),
    re.compile(r"^oai_dc "),
]
_ARCHDESC = re.compile(rb"<(?:[\w.-]+:)?archdesc[\s>/]")
_FLAT_ROOTS = {"dc", "mods", "qualifieddc", "dcterms"}


def by_richness(formats: Iterable[MetadataFormat]) -> list[str]:
    """The prefixes, those that carry the most context first, and unknown ones last."""

    def rank(each: MetadataFormat) -> int:
        label = f"{each.prefix} {each.namespace}".lower()
        if each.prefix == "oai_dc":
            return len(_RICHEST_FIRST) - 1
        return next((n for n, kind in enumerate(_RICHEST_FIRST) if kind.search(label)), len(_RICHEST_FIRST))

    return [each.prefix for each in sorted(formats, key=rank)]


def is_finding_aid(xml: bytes, name: str | None = None) -> bool:
    """Whether this is EAD, alone or inside a wrapper. `name` is the root element's name, if known."""
    name = name or root_name(xml)
    return name not in _FLAT_ROOTS and (name in ("ead", *ead.UNITS) or _ARCHDESC.search(xml) is not None)


def check(xml: bytes, *, must_be_ead: bool = False) -> None:
    """Raise `UnreadableError` for what `map_record` would refuse, before it can replace a sound copy."""
    if is_finding_aid(xml):
        ead.check(xml)
    elif must_be_ead:
        raise UnreadableError(f"not an EAD finding aid: its root element is <{local_name(parse(xml).tag)}>")


def count_units(xml: bytes) -> int:
    """The number of units of description in the record, including those marked internal."""
    return ead.count_units(xml) if is_finding_aid(xml) else 1


def map_record(xml: bytes, *, include_internal: bool = False, on_component: OnComponent | None = None) -> Mapped:
    if is_finding_aid(xml):
        return ead.decompose(xml, include_internal=include_internal, on_component=on_component)
    root = parse(xml)
    withheld = 0
    if not include_internal and b"audience" in xml:
        if internal.is_internal(root):
            return Mapped([], 1)
        withheld = len(internal.strip(root))
    return Mapped([Unit(describe(root))], withheld)


def describe(root: Element) -> Description:
    """Describe a record that is not a finding aid. Its nonpublic notes are first removed from `root`."""
    nonpublic.remove(root)
    description = _reader(root)(root)
    complete(description)
    return description


def _reader(root: Element) -> Callable[[Element], Description]:
    name = local_name(root.tag)
    if name in ("mods", "modsCollection"):
        return mods.describe
    if name in ("record", "collection") and root.find(".//{*}datafield") is not None:
        return marc.describe
    if name in _FLAT_ROOTS or dublin_core.holds_fields(root):
        return dublin_core.describe
    return unknown.describe
