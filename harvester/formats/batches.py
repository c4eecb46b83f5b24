"""Mapping many records into a form that is cheap to pass between processes."""

from collections.abc import Sequence
from typing import NamedTuple

import orjson

from harvester import formats
from harvester.errors import UnreadableError


class Source(NamedTuple):
    xml: bytes
    #: For a file, its path below the source.
    file: str | None


class Part(NamedTuple):
    """A `Unit`, with its description as JSON."""

    content: str
    parent: int | None
    xml: bytes | None
    source_id: str | None
    #: Its reference code, or else its title.
    name: str


class Outcome(NamedTuple):
    parts: list[Part]
    internal: int
    fault: str | None = None


def map_all(sources: Sequence[Source], *, include_internal: bool) -> list[Outcome]:
    return [_map(source, include_internal) for source in sources]


def _map(source: Source, include_internal: bool) -> Outcome:
    try:
        mapped = formats.map_record(source.xml, include_internal=include_internal)
    except UnreadableError as error:
        return Outcome([], 0, str(error))
    if source.file and mapped.units:
        mapped.units[0].description["file"] = source.file
    parts = []
    while mapped.units:
        # Each description is let go as soon as it is JSON, which is a quarter of its size.
        unit = mapped.units.pop()
        name = unit.description.get("reference_code") or unit.description["title"]
        parts.append(Part(orjson.dumps(unit.description).decode(), unit.parent, unit.xml, unit.source_id, name))
    return Outcome(parts[::-1], mapped.internal)
