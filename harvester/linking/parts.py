"""Showing each part of a fonds once, where a provider sends the fonds whole and its parts as finding aids too.

This step follows the placing of the records, and works from their own rows (see `store.merged`). A provider without
parts pays for hashing the keys of its changed finding aids, and for comparing those hashes.
"""

from collections.abc import Collection, Iterator, Mapping

from sqlalchemy import Connection

from harvester.linking import merging, wholes
from harvester.linking.wholes import Place
from harvester.store import Store, finding_aids, merged, nodes
from harvester.store.sql import chunks

# With any other structure, a finding aid's place is given by its sets or references, or it is a root.
_STRUCTURES = ("ead", "archivesspace", "atom")


def applies_to(structure: str) -> bool:
    return structure in _STRUCTURES


def merge(store: Store, provider: str) -> None:
    """Merge again each fonds in which a finding aid has changed, or that one has joined or left."""
    with store.read() as connection:
        may_have_parts = nodes.has_components(connection, provider) and finding_aids.count(connection, provider) > 1
        if not (may_have_parts or merged.has_any(connection, provider)):
            return
        changed = finding_aids.changed(connection, provider)
        packed = ((key, wholes.packed_keys(units)) for key, units in merged.units_of(connection, changed))
        for batch in chunks(packed, 200):
            with store.write() as writer:
                finding_aids.put_keys(writer, dict(batch))
    if not changed:
        return
    with store.read() as connection:
        places = wholes.find_places(connection, provider)
        fonds_keys = _fonds_keys(places)
        due = _due(fonds_keys, finding_aids.states(connection, provider))
        keys = [key for key in _in_order(connection, provider, fonds_keys) if key in due or key not in fonds_keys]
        with store.write() as writer:
            finding_aids.begin_merging(writer, {key: fonds_keys.get(key) for key in due})
        _write(store, provider, merging.changes(connection, keys, places))
    with store.write() as connection:
        finding_aids.end_merging(connection, provider)


def separate(store: Store, provider: str) -> None:
    """Show every finding aid as it is."""
    with store.read() as connection:
        keys = _in_order(connection, provider, ())
        _write(store, provider, merging.changes(connection, keys, {}))


def differences(connection: Connection, provider: str, structure: str) -> list[str]:
    """The ids of the units that are not shown as merging would show them."""
    places = wholes.find_places(connection, provider) if applies_to(structure) else {}
    keys = _in_order(connection, provider, _fonds_keys(places))
    return [old.own.id for old, _ in merging.changes(connection, keys, places)]


def _fonds_keys(places: Mapping[int, Place]) -> dict[int, int]:
    """For the record of each part and of each whole, that of its fonds. They are depth first."""
    tree = wholes.in_fonds(places)
    return {key: fonds for fonds in tree.roots for key in (fonds, *tree.descendants(fonds))}


def _due(fonds_keys: Mapping[int, int], states: Mapping[int, finding_aids.State]) -> set[int]:
    """The records that have joined or left a fonds or changed within one, and all others of those fonds."""
    unmerged = finding_aids.State(is_changed=False, fonds_key=None)
    due = set()
    touched: set[int | None] = set()
    for key in {*fonds_keys, *states}:
        is_changed, before = states.get(key, unmerged)
        now = fonds_keys.get(key)
        if before != now or (is_changed and now):
            due.add(key)
            touched.update((before, now))
    return due | {key for key, fonds in fonds_keys.items() if fonds in touched}


def _in_order(connection: Connection, provider: str, in_fonds: Collection[int]) -> list[int]:
    """These records, and then those that were merged and stand alone now."""
    return [*in_fonds, *sorted(merged.record_keys(connection, provider).difference(in_fonds))]


def _write(store: Store, provider: str, changes: Iterator[merging.Change]) -> None:
    for batch in chunks(changes):
        with store.write() as connection:
            merged.write(connection, provider, batch)
