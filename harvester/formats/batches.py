"""Mapping many records into a form that is cheap to pass between processes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import orjson

from harvester import formats
from harvester.errors import UnreadableError
from harvester.formats.second_format import Counterparts, SecondFormat
from harvester.xml.parsing import Element, local_name

_SMALL_BYTES = 2**14


class MappingInput(NamedTuple):
    xml: bytes
    #: For a file, its path below the source.
    file: str | None
    about: bytes | None = None
    counterparts: Counterparts | None = None


class PackedUnit(NamedTuple):
    """A `Unit`, with its description as JSON."""

    content: str
    parent: int | None
    xml: bytes | None
    source_id: str | None
    #: Its reference code, or else its title.
    name: str


class MappingResult(NamedTuple):
    parts: list[PackedUnit]
    internal: int
    fault: str | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Plain tuples pass between processes several times as fast as named ones."""
        return _unpack, (list(map(tuple, self.parts)), self.internal, self.fault)


def _unpack(parts: list[tuple[Any, ...]], internal: int, fault: str | None) -> MappingResult:
    return MappingResult(list(map(PackedUnit._make, parts)), internal, fault)


def describe_early(root: Element, xml: bytes) -> str | None:
    """A record's description as JSON, made while its page is parsed anyway.

    None leaves it to the link stage: a finding aid, a large record, or one whose description depends on the settings.
    """
    if len(xml) > _SMALL_BYTES or b"audience" in xml or formats.is_finding_aid(xml, local_name(root.tag)):
        return None
    try:
        return orjson.dumps(formats.describe(root)).decode()
    except Exception:
        # A bug in a mapper must not keep the page from being stored. The link stage maps again, and reports it.
        return None


def map_all(sources: Sequence[MappingInput], *, include_internal: bool) -> list[MappingResult]:
    return [_map(source, include_internal) for source in sources]


def _map(source: MappingInput, include_internal: bool) -> MappingResult:
    parts: list[PackedUnit] = []
    second = source.counterparts and SecondFormat(source.xml, source.counterparts, include_internal=include_internal)

    def pack(index: int, unit: formats.Unit) -> None:
        """JSON takes less than half the memory, which counts in a very large finding aid."""
        if second and index:
            second.complete_component(unit.description, index)
        name = unit.description.get("reference_code") or unit.description["title"]
        part = PackedUnit(orjson.dumps(unit.description).decode(), unit.parent, unit.xml, unit.source_id, name)
        # Children are reported before their parent, so the list is padded and the parent's slot is filled later.
        parts.extend([part] * (index + 1 - len(parts)))
        parts[index] = part

    try:
        mapped = formats.map_record(
            source.xml, include_internal=include_internal, on_component=pack, about=source.about
        )
    except UnreadableError as error:
        return MappingResult([], 0, str(error))
    for top in mapped.units[:1]:
        if source.file:
            top.description["file"] = source.file
        if second:
            second.complete_top(top.description, withheld=mapped.internal)
        pack(0, top)
    return MappingResult(parts, mapped.internal)
