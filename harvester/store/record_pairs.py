"""Pairs of records whose identifiers differ only in their prefix, and making one record of such a pair."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Select, exists, func, literal, select

from harvester.store import held, records, set_aside, unlinked
from harvester.store import lists as list_store
from harvester.store.schema import lists, sightings
from harvester.store.schema import records as table
from harvester.store.sql import among, update_all

_SAMPLE = 8


class PrefixChange(NamedTuple):
    old_prefix: str
    new_prefix: str


class RecordPair(NamedTuple):
    old_key: int
    old_identifier: str
    new_key: int
    new_identifier: str
    is_unchanged: bool
    #: Whether the old identifier is marked deleted or missing. If not, it is only absent from the current round.
    is_withdrawn: bool


def some_old(connection: Connection, provider: str) -> list[str]:
    """Identifiers that may show an old prefix: withdrawn ones, and those at either end of the alphabet."""
    theirs = select(table.c.identifier).where(table.c.provider == provider)
    ends = (theirs.order_by(order).limit(1) for order in (table.c.identifier, table.c.identifier.desc()))
    first = theirs.where(table.c.key == select(func.min(table.c.key)).filter_by(provider=provider).scalar_subquery())
    gone = theirs.where(table.c.identifier.in_(list_store.withdrawn(provider).limit(_SAMPLE)))
    return list({each: None for query in (*ends, first, gone) for each in connection.scalars(query)})


def some_new(connection: Connection, provider: str) -> list[str]:
    """Identifiers that may show a new prefix: the first and the last to arrive lately."""
    keys = unlinked.batch(connection, provider, after=0, limit=_SAMPLE, max_bytes=2**62)
    # The sum keeps the planner from walking back through other providers' records.
    newest = select(table.c.key).where(table.c.provider == provider).order_by((table.c.key + 0).desc())
    keys += connection.scalars(newest.limit(4 * _SAMPLE))
    return list(connection.scalars(select(table.c.identifier).where(among(table.c.key, keys))))


def pairs(connection: Connection, provider: str, change: PrefixChange, *, after: str, limit: int) -> list[RecordPair]:
    """The pairs of records that this prefix change relates, in the order of their new identifiers."""
    old, new = table.alias("before"), table.alias("now")
    start, rest = change.new_prefix, func.substr(new.c.identifier, len(change.new_prefix) + 1)

    def sighted(*conditions: Any) -> Any:
        its_own = sightings.c.identifier == old.c.identifier, sightings.c.gone.is_(None)
        return exists().where(lists.c.provider == provider, sightings.c.list_key == lists.c.key, *its_own, *conditions)

    query = (
        select(old.c.key, old.c.identifier, new.c.key, new.c.identifier, old.c.digest == new.c.digest, ~sighted())
        .join_from(new, old, old.c.identifier == literal(change.old_prefix) + rest)
        .where(new.c.provider == provider, old.c.provider == provider, old.c.key < new.c.key)
        .where(new.c.identifier > max(after, start), new.c.identifier < f"{start}\U0010ffff")
        .where(~sighted(sightings.c.round == lists.c.round))
    )
    return [RecordPair(*row) for row in connection.execute(query.order_by(new.c.identifier).limit(limit))]


def merge(connection: Connection, provider: str, merged: Sequence[RecordPair]) -> None:
    """The old record takes the new one's identifier and content. Its key stays, and with that its nodes' ids."""
    old_keys = {pair.new_key: pair.old_key for pair in merged}
    old_identifiers = [pair.old_identifier for pair in merged]
    for new_key, old_key in old_keys.items():
        row = connection.execute(select(table).where(table.c.key == new_key)).one()._asdict()
        if not row["is_placed"]:
            del row["position"]
        its_identifier: Select[Any] = select(literal(row["identifier"]))
        records.delete(connection, provider, its_identifier)
        update_all(connection, table, [row | {"key": old_key}], key="key")
    unlinked.add_changed(connection, provider, list(old_keys.values()))
    its_lists = select(lists.c.key).where(lists.c.provider == provider)
    unseen = sightings.c.list_key.in_(its_lists), among(sightings.c.identifier, old_identifiers)
    connection.execute(sightings.delete().where(*unseen))
    set_aside.clear(connection, provider, old_identifiers)
    held.clear(connection, provider, old_identifiers)
