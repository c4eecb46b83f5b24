"""Counting the nodes that would be lost if a run's deletions and shrunken finding aids were let through."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import orjson
from sqlalchemy import Connection

from harvester import formats
from harvester.config.options import Provider
from harvester.errors import UnreadableError
from harvester.identity.signs import MIN_DISTINCT_PATTERNS, label_of, pattern_of
from harvester.linking import reformatting
from harvester.store import held, lists, nodes, records, unlinked
from nestor import Description


@dataclass
class Losses:
    #: The records that no list holds any more.
    records: int
    #: By identifier: how many components each deleted finding aid had, and how many each shrunken one lost.
    of_gone: dict[str, int]
    of_shrunken: dict[str, int]

    @property
    def total(self) -> int:
        return self.records + sum(self.of_gone.values()) + sum(self.of_shrunken.values())


class _Component(NamedTuple):
    label: int
    parent_label: int
    pattern: int


def measure(connection: Connection, provider: str) -> Losses:
    gone = nodes.count_components(connection, provider, lists.withdrawn(provider))
    shrunken = held.listed(connection, provider)
    published = nodes.count_components(connection, provider, shrunken)
    lacking = {
        identifier: min(each.units_before - each.units, published.get(identifier, 0))
        for identifier, each in shrunken.items()
        if identifier not in gone
    }
    return Losses(lists.count_withdrawn(connection, provider), gone, lacking)


def without_moves(connection: Connection, provider: Provider, losses: Losses) -> Losses:
    """The losses without components that moved to another finding aid. This is slow, since it maps records."""
    losses = _without_reformatted(connection, provider.name, losses)
    if not (losses.of_gone or losses.of_shrunken):
        return losses
    known = records.summaries(connection, provider.name, [*losses.of_gone, *losses.of_shrunken])
    lost: dict[str, Counter[_Component]] = {}
    gained: Counter[_Component] = Counter()
    for identifier, summary in known.items():
        lost[identifier] = _stored(connection, summary.key)
        if identifier in losses.of_shrunken:
            now = _mapped(held.load(connection, provider.name, identifier).xml, provider)
            gained += now - lost[identifier]
            lost[identifier] -= now
    labels = Counter(each.label for components in lost.values() for each in components.elements())
    for key, xml in _queued_finding_aids(connection, provider.name):
        if key not in {each.key for each in known.values()}:
            new = _mapped(xml, provider) - _stored(connection, key)
            gained.update({each: count for each, count in new.items() if each.label in labels})
    arrivals = Counter(each.label for each in gained.elements())
    moved = {}
    for identifier, components in lost.items():
        with_parent = components & gained
        gained -= with_parent
        alone = [each for each in components - with_parent if labels[each.label] == arrivals[each.label] == 1]
        # Where a whole fonds went, "File 1" to "File 50" in a new one are no sign that it lives on there.
        is_chance = identifier in losses.of_gone and len({each.pattern for each in alone}) < MIN_DISTINCT_PATTERNS
        moved[identifier] = with_parent.total() + (0 if is_chance else len(alone))
    return Losses(
        losses.records,
        {identifier: max(count - moved[identifier], 0) for identifier, count in losses.of_gone.items()},
        {
            identifier: max(min(count, lost[identifier].total()) - moved[identifier], 0)
            for identifier, count in losses.of_shrunken.items()
        },
    )


def _without_reformatted(connection: Connection, provider: str, losses: Losses) -> Losses:
    """After a change of format, records may live on as components, and components as records."""
    of_shrunken = dict(losses.of_shrunken)
    for identifier, summary in records.summaries(connection, provider, of_shrunken).items():
        [stored] = records.load(connection, [summary.key])
        kept = reformatting.count_stored_components(connection, provider, stored)
        of_shrunken[identifier] = max(of_shrunken[identifier] - kept, 0)
    gone = max(losses.records - reformatting.count_now_components(connection, provider), 0)
    return Losses(gone, losses.of_gone, of_shrunken)


def _queued_finding_aids(connection: Connection, provider: str) -> Iterator[tuple[int, bytes]]:
    keys = [0]
    while keys := unlinked.batch(connection, provider, after=keys[-1], limit=500, max_bytes=4 * 2**20):
        yield from ((each.key, each.xml) for each in records.load(connection, keys) if formats.is_finding_aid(each.xml))


def _stored(connection: Connection, record_key: int) -> Counter[_Component]:
    rows = nodes.of_records(connection, [record_key])
    descriptions = {row.id: orjson.loads(row.description) for row in rows}
    components = [row for row in rows if row.kind == "component"]
    return Counter(_component(descriptions[row.id], descriptions.get(row.parent_id or "", {})) for row in components)


def _mapped(xml: bytes, provider: Provider) -> Counter[_Component]:
    try:
        units = formats.map_record(xml, include_internal=provider.include_internal).units
    except UnreadableError:
        return Counter()
    return Counter(_component(unit.description, units[unit.parent or 0].description) for unit in units[1:])


def _component(description: Description, parent: Description) -> _Component:
    return _Component(label_of(description), label_of(parent), pattern_of(description))
