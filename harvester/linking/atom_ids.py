"""Keeping the ids of a fonds in AtoM that comes as EAD where it came as Dublin Core, or the other way round.

The same goes for a description that moves between two fonds that come in different formats.

Its descriptions are records in one format and components in the other, and the EAD does not name those records. The
old nodes are retired and the new ones get new ids, which are then exchanged for the old ones.
"""

from sqlalchemy import Connection

from harvester.identity.across_formats import FormatUnit, same_units
from harvester.store import Store, atom, nodes, retired
from harvester.store.sql import chunks


def retire_superseded(store: Store, provider: str) -> None:
    """Call this before the records are placed: a deleted record's node otherwise leaves no trace."""
    with store.write() as connection:
        for batch in chunks(atom.superseded(connection, provider)):
            retired.add_superseded(connection, dict(batch))


def hand_over(store: Store, provider: str, *, newer_than: int) -> None:
    """`newer_than` is the highest key that a node had when the link stage began."""
    with store.read() as connection:
        left = retired.recently_left(connection, provider)
    for key, kind in left:
        with store.read() as connection:
            old_ids = _recognise(connection, provider, key, kind, newer_than)
        if old_ids:
            with store.write() as connection:
                nodes.rename(connection, provider, old_ids)
    with store.write() as connection:
        retired.remove_living(connection, provider)


def _recognise(connection: Connection, provider: str, top_key: int, kind: str, newer_than: int) -> dict[str, str]:
    """For each new node that is one which left in the other format, its new id and the old one."""
    if kind == retired.SUPERSEDED:
        new = [row for row in nodes.added_to_record(connection, top_key, newer_than) if row.kind == "component"]
    else:
        ids = atom.new_nodes(connection, provider, top_key, newer_than) if kind == "component" else []
        new = list(nodes.by_id(connection, ids).values())
    if not new:
        return {}
    old = [row for row in retired.of_record(connection, top_key) if row.kind == kind]
    found = same_units(
        [FormatUnit(row.id, row.parent_id, row.description) for row in old if row.description],
        [FormatUnit(row.id, row.parent_id, row.description) for row in new],
    )
    # A record that has got back the id that its identifier gives keeps it, whatever the titles say.
    living = nodes.taken(connection, [row.id for row in old])
    return {now: before for now, before in found.items() if now == before or living.isdisjoint((now, before))}
