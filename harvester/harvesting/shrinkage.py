"""Finding the changed finding aids that must wait for the deletion guard."""

from collections import Counter
from collections.abc import Sequence

import orjson
from sqlalchemy import Connection

from harvester import formats
from harvester.config.options import Provider
from harvester.errors import UnreadableError
from harvester.formats import internal
from harvester.identity.entries import Entry
from harvester.identity.siblings import has_like_title
from harvester.oai import Record
from harvester.store import nodes, records
from harvester.store.held import Shrinkage


def find_shrunken(
    connection: Connection, provider: Provider, received: Sequence[Record], *, are_files: bool
) -> dict[str, Shrinkage]:
    """The finding aids with fewer components than their stored copies. A replaced fonds counts as losing all."""
    known = records.summaries(connection, provider.name, [each.header.identifier for each in received])
    changed = {
        identifier: each.xml
        for each in received
        if (identifier := each.header.identifier) in known and known[identifier].digest != records.digest(each.xml)
    }
    found = {}
    for identifier in nodes.count_components(connection, provider.name, changed):
        [stored], xml = records.load(connection, [known[identifier].key]), changed[identifier]
        is_replaced = are_files and not _has_like_top(stored.xml, xml)
        counts = Shrinkage(1 if is_replaced else formats.count_units(xml), formats.count_units(stored.xml))
        # Lost components get their ids back when they return, but text that stayed public cannot be taken back.
        if counts.units < counts.units_before and (provider.include_internal or not _withholds_more(stored.xml, xml)):
            found[identifier] = counts
    return found


def top_entry(xml: bytes) -> Entry:
    """A record's top unit, as the matching sees it."""
    try:
        [top] = formats.map_record(xml, include_internal=True, on_component=lambda *_: None).units
    except UnreadableError:
        return Entry()
    return Entry.of(orjson.dumps(top.description).decode(), top.source_id)


def _has_like_top(old: bytes, new: bytes) -> bool:
    before, now = top_entry(old), top_entry(new)
    return before.signs.title == now.signs.title or has_like_title(before, now)


def _withholds_more(old: bytes, new: bytes) -> bool:
    return bool((withheld := _withheld(new)) and withheld - _withheld(old))


def _withheld(xml: bytes) -> Counter[bytes]:
    """The descriptions that are internal, wholly or in part."""
    if b"audience" not in xml and not internal.may_have_drafts(xml):
        return Counter()
    whole, public = (
        Counter(orjson.dumps(unit.description) for unit in formats.map_record(xml, include_internal=each).units)
        for each in (True, False)
    )
    return whole - public
