"""Finding the finding aids whose top unit is a component of another: the parts, and their wholes."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import NamedTuple

from sqlalchemy import Connection

from harvester.config import limits
from harvester.identity.keys import KeyedUnit, TreeUnit, is_counter, with_keys
from harvester.store import finding_aids, merged
from harvester.store.nodes import NodeRow
from nestor import Hierarchy


class Place(NamedTuple):
    """A component that a part repeats."""

    whole_key: int
    #: Its number in document order, and its depth, within that record.
    number: int
    depth: int
    unit_id: str


class _Top(NamedTuple):
    record_key: int
    repository: frozenset[str]


def as_tree(rows: Iterable[NodeRow]) -> tuple[TreeUnit | None, dict[str, TreeUnit]]:
    """From a record's own rows, its top unit if it is a finding aid, and all its units by id."""
    in_order = sorted(rows, key=lambda row: (row.position, row.id))
    units = {row.id: TreeUnit(row.id, row.description, row.source_id, row.position) for row in in_order}
    top = None
    for row in in_order:
        if row.kind == "record" and row.xml is not None:
            top = units[row.id]
        elif parent := units.get(row.parent_id or ""):
            units[row.id].parent = parent
            parent.children.append(units[row.id])
    return top, units


def packed_keys(units: list[merged.StoredUnit]) -> tuple[bytes, bytes] | None:
    """What `finding_aids` keeps of a record."""
    top, _ = as_tree(each.own for each in units)
    if top is None:
        return None
    keyed = with_keys(top)
    top_keys = [key for key in next(keyed).keys if not is_counter(key)]
    return finding_aids.pack(top_keys), finding_aids.pack(key for each in keyed for key in each.keys)


def find_places(connection: Connection, provider: str) -> dict[int, Place]:
    """For each part, its place in the nearest whole. Where that is in doubt, the finding aid is no part."""
    part_keys, whole_keys = finding_aids.sharing_keys(connection, provider)
    tops: dict[str, dict[str, list[_Top]]] = {}
    for record_key, keyed in _keyed_units(connection, part_keys):
        for top in islice(keyed, 1):
            for key in top.keys:
                tops.setdefault(key, {}).setdefault(top.title, []).append(_Top(record_key, top.repository))
    candidates: dict[int, list[Place]] = {}
    for whole_key, keyed in _keyed_units(connection, whole_keys):
        for number, unit in islice(enumerate(keyed), 1, None):
            if (part_key := _part_that_repeats(unit, tops)) and part_key != whole_key:
                candidates.setdefault(part_key, []).append(Place(whole_key, number, unit.depth, unit.unit.id))
    return _nearest(candidates)


def in_fonds(places: Mapping[int, Place]) -> Hierarchy[int]:
    """The records of the parts and of their wholes, with the parts of a whole in its document order."""
    fonds = {place.whole_key for place in places.values()} - places.keys()
    parents: dict[int, int | None] = dict.fromkeys(sorted(fonds))
    parents |= {key: places[key].whole_key for key in sorted(places, key=places.__getitem__)}
    return Hierarchy(parents)


def _keyed_units(connection: Connection, keys: list[int]) -> Iterable[tuple[int, Iterable[KeyedUnit]]]:
    for key, units in merged.units_of(connection, keys):
        if top := as_tree(each.own for each in units)[0]:
            yield key, with_keys(top)


def _part_that_repeats(unit: KeyedUnit, tops: dict[str, dict[str, list[_Top]]]) -> int | None:
    """The one finding aid with this unit's key and title. Two could be versions or translations of each other."""
    found = {top for key in unit.keys if key in tops and unit.is_sure(key) for top in tops[key].get(unit.title, ())[:2]}
    if len(found) != 1:
        return None
    [(record_key, repository)] = found
    # A provider may speak for several archives, whose codes are alike.
    return record_key if repository <= unit.repository or unit.repository <= repository else None


def _nearest(candidates: dict[int, list[Place]]) -> dict[int, Place]:
    """A volume is a component of its series' finding aid and of its fonds'. These must be parts of each other.

    A part is decided once all its wholes are, so finding aids that hold each other never are.
    """
    undecided = {key: {each.whole_key for each in found} & candidates.keys() for key, found in candidates.items()}
    parts_of: dict[int, list[int]] = {}
    for key, wholes in undecided.items():
        for whole in wholes:
            parts_of.setdefault(whole, []).append(key)
    places: dict[int, Place] = {}
    depths: dict[int, int] = {}
    ready = [key for key, wholes in undecided.items() if not wholes]
    for key in ready:
        place = max(candidates[key], key=lambda each: depths.get(each.whole_key, 0))
        chain = [place.whole_key]
        while chain[-1] in places:
            chain.append(places[chain[-1]].whole_key)
        wholes = {each.whole_key for each in candidates[key]}
        depth = depths.get(place.whole_key, 0) + place.depth
        if len(wholes) == len(candidates[key]) and wholes.issubset(chain) and depth < limits.TREE_DEPTH:
            places[key], depths[key] = place, depth
        for part in parts_of.get(key, ()):
            undecided[part].remove(key)
            if not undecided[part]:
                ready.append(part)
    return places
