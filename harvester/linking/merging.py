"""How the units of a fonds and of its parts' own finding aids are shown, worked out from their own rows.

The whole's nodes stay. A copy of one adds what it says to that node, and a unit that the whole lacks takes its place
among the whole's. Only the finding aids from the fonds down to the current part are in memory.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import groupby
from typing import Any

import orjson
from sqlalchemy import Connection

from harvester.identity.copies import find_copies
from harvester.identity.keys import TreeUnit
from harvester.linking.combining import combine
from harvester.linking.wholes import Place, as_tree
from harvester.linking.withheld import Withheld
from harvester.store.merged import StoredUnit, units_of
from harvester.store.positions import GAP

Change = tuple[StoredUnit, StoredUnit]


def changes(connection: Connection, keys: Iterable[int], places: Mapping[int, Place]) -> Iterator[Change]:
    """The units that are not stored as they should be shown. `keys` is depth first, each part after its whole."""
    chain: list[_FindingAid] = []
    extended: set[str] = set()
    withheld: set[TreeUnit] = set()
    for key, units in units_of(connection, keys):
        place = places.get(key)
        while chain and not (place and place.whole_key == chain[-1].key):
            yield from chain.pop().close(extended)
        aid = _FindingAid(connection, key, units, withheld)
        if place and aid.top:
            aid.merge(aid.top, chain[-1].shown(place.unit_id), chain, extended)
        chain.append(aid)
    while chain:
        yield from chain.pop().close(extended)


class _FindingAid:
    def __init__(self, connection: Connection, key: int, stored: list[StoredUnit], hidden: set[TreeUnit]) -> None:
        """`hidden` is shared by the parts of a fonds: their units that a whole withholds, without those below."""
        self._connection, self.key, self._stored, self._hidden = connection, key, stored, hidden
        self.top, self._units = as_tree(each.own for each in stored)
        self.description: dict[str, Any] = orjson.loads(self.top.content) if self.top else {}
        self._copies: dict[TreeUnit, TreeUnit] = {}
        #: The children that units of its wholes had before it added its own.
        self._former_children: dict[TreeUnit, list[TreeUnit]] = {}

    @cached_property
    def withheld(self) -> Withheld:
        return Withheld(self._connection, self.key, self._stored)

    def shown(self, unit_id: str) -> TreeUnit:
        return self._copies.get(self._units[unit_id], self._units[unit_id])

    def merge(self, top: TreeUnit, in_whole: TreeUnit, wholes: list["_FindingAid"], extended: set[str]) -> None:
        """`extended` gains the ids of the units that get children from here."""
        self._copies = copies = find_copies(top, in_whole)
        for unit in self._units.values():
            added = [child for child in unit.children if child not in copies]
            if unit not in copies:
                unit.children = added
                continue
            theirs = copies[unit]
            theirs.content = combine(theirs.content, unit.content, wholes[0].description)
            if added:
                self._hidden.update(child for child in added if any(w.withheld.has(child, theirs) for w in wholes))
                _position(unit.children, theirs, copies)
                for child in added:
                    child.parent = theirs
                self._former_children[theirs] = theirs.children
                theirs.children = sorted([*theirs.children, *added], key=lambda child: child.position)
                extended.add(theirs.id)

    def close(self, extended: set[str]) -> Iterator[Change]:
        """Its parts have all been merged by now."""
        for unit, children in self._former_children.items():
            unit.children = children
        for old in self._stored:
            own, unit = old.own, self._units[old.own.id]
            if self._is_hidden(self._copies.get(unit, unit)):
                new = StoredUnit(own, None, own.id)
                extended.discard(own.id)
            elif unit in self._copies:
                new = StoredUnit(own, None, self._copies[unit].id)
            else:
                parent_id = unit.parent.id if unit.parent else own.parent_id
                node = own._replace(parent_id=parent_id, position=unit.position, description=unit.content)
                new = StoredUnit(own, node, own.id if node != own or own.id in extended else None)
                extended.discard(own.id)
            if new != old:
                yield old, new
        self._hidden.difference_update(self._units.values())

    def _is_hidden(self, unit: TreeUnit | None) -> bool:
        while self._hidden and unit:
            if unit in self._hidden:
                return True
            unit = unit.parent
        return False


def _position(children: list[TreeUnit], parent: TreeUnit, copies: Mapping[TreeUnit, TreeUnit]) -> None:
    """Give the children that `parent` lacks positions among those that it has, next to their own neighbours."""
    theirs = parent.children
    if not theirs:
        return
    places = {child: n for n, child in enumerate(theirs)}
    # For each child, how many of the whole's come before it.
    before = next((places[copies[each]] for each in children if copies.get(each) in places), len(theirs))
    gaps = []
    for child in children:
        if child not in copies:
            gaps.append((before, child))
        elif copies[child] in places:
            before = places[copies[child]] + 1
    for gap, group in groupby(gaps, key=lambda each: each[0]):
        run = [child for _, child in group]
        room = GAP * (len(run) + 1)
        low = theirs[gap - 1].position if gap else theirs[0].position - room
        high = theirs[gap].position if gap < len(theirs) else low + room
        for n, child in enumerate(run, 1):
            child.position = low + (high - low) * n // (len(run) + 1)
