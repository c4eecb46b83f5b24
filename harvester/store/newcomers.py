"""The short way from a new record to its node.

Most new records are mapped as they arrive, and wait in `unlinked` with their id and description. Such a record has
no node yet and makes just one, below the homes of its membership. The database can write that by itself, in half the
time that it takes to bring the rows to Python and back. What is left in the queue goes the long way.
"""

from sqlalchemy import Connection, func, literal, select

from harvester import formats
from harvester.store import nodes, pending, sizes
from harvester.store.schema import memberships, records, unlinked
from harvester.store.schema import nodes as table
from harvester.store.sql import first_and_rest, unindexed, upsert, without_wiping


def place(connection: Connection, provider: str, *, after: int, limit: int) -> tuple[int, int | None]:
    """Go through the next queued records. Gives how many were placed, and the next `after` unless that was all."""
    queued = unlinked.c.provider == provider, unlinked.c.record_key > after
    last = connection.scalar(
        select(unlinked.c.record_key).where(*queued).order_by(unlinked.c.record_key).offset(limit - 1).limit(1)
    )
    home, other_homes = first_and_rest(connection, memberships.c.homes)
    values = {
        "id": unlinked.c.node_id,
        "provider": unlinked.c.provider,
        "record_key": records.c.key,
        "kind": literal("record"),
        "identifier": records.c.identifier,
        "parent_id": home,
        "other_parents": other_homes,
        "position": records.c.position,
        "size": literal(1),
        "description": unlinked.c.description,
    }
    rows = (
        select(*values.values())
        .join_from(unlinked, records, records.c.key == unlinked.c.record_key)
        .outerjoin(memberships, memberships.c.key == records.c.membership_key)
        .where(*queued, *([] if last is None else [unlinked.c.record_key <= last]))
        # A set record may become a division.
        .where(unlinked.c.mapping == formats.VERSION, records.c.described_set.is_(None))
        .order_by(unlinked.c.record_key)
    )
    newest = connection.scalar(select(func.max(table.c.key))) or 0
    # One whose id is taken is left, and the long way finds it another.
    connection.execute(upsert(connection, table).from_select(list(values), rows).on_conflict_do_nothing())
    added = select(table).where(table.c.key > newest, unindexed(table.c.provider) == provider)
    pending.add_selected(connection, added.with_only_columns(table.c.id, table.c.provider).order_by(table.c.key))
    sizes.mark(connection, connection.scalars(added.with_only_columns(table.c.parent_id).distinct()).all())
    guests = added.with_only_columns(table.c.id, table.c.other_parents).where(table.c.other_parents.is_not(None))
    nodes.note_other_parents(connection, connection.execute(guests).all())
    placed = unlinked.c.record_key.in_(added.with_only_columns(table.c.record_key))
    with without_wiping(connection):
        return connection.execute(unlinked.delete().where(placed)).rowcount, last
