"""Putting AtoM's descriptions under the parents that the harvest has found for them."""

from collections.abc import Iterator
from itertools import groupby

from sqlalchemy import Connection

from harvester.linking.divisions import DivisionIds
from harvester.store import Store, atom, nodes
from harvester.store.sets import Parents


def link(store: Store, provider: str, divisions: DivisionIds) -> None:
    with store.read() as connection:
        # A fonds at once, or a parent and child that change places would be each other's parent for a moment.
        for moves in misplaced(connection, provider, divisions):
            with store.write() as writer:
                old = nodes.by_id(writer, moves)
                new = [row._replace(**moves[row.id]._asdict()) for row in old.values()]
                nodes.write(writer, provider, old, new)


def misplaced(connection: Connection, provider: str, divisions: DivisionIds) -> Iterator[dict[str, Parents]]:
    """For each fonds with nodes that are not where they belong, their ids and their right parents."""
    for key, group in groupby(atom.top_nodes(connection, provider), key=lambda each: each.membership_key):
        members = list(group)
        ids = {each.identifier: each.id for each in members}
        in_sets = Parents.of(divisions.parents.get(key or 0, []))
        moves = {}
        for each in members:
            parent = _nearest_shown(connection, provider, each.parent, ids) if in_sets.parent_id else None
            wanted = Parents(parent, None) if parent else in_sets
            if wanted != (each.parent_id, each.other_parents):
                moves[each.id] = wanted
        if moves:
            yield moves


def _nearest_shown(connection: Connection, provider: str, parent: str | None, ids: dict[str, str]) -> str | None:
    """A description may be listed and yet have no node, since it cannot be read or is not public."""
    passed = set()
    while parent and parent not in ids and parent not in passed:
        passed.add(parent)
        listed = atom.listed(connection, provider, [parent]).get(parent)
        parent = listed.parent if listed else None
    return ids.get(parent or "")
