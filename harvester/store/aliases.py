"""Records' own names and the names by which they refer to their parents, for providers that link record to record."""

from collections.abc import Container, Iterator, Mapping
from hashlib import blake2b
from itertools import groupby
from typing import NamedTuple

from sqlalchemy import Connection, and_, exists, func, select

from harvester.store.schema import aliases, records
from harvester.store.sql import chunks, insert_all

#: Ranks of a record's own names. Many records may share a title, so it is tried last.
OAI_IDENTIFIER, CODE, TITLE = range(3)
# The rank of a reference is its place among the record's references, or this for an untyped one.
_UNTYPED = -1


class Names(NamedTuple):
    #: From name to rank.
    own: dict[str, int]
    parents: list[str]
    #: Whether `parents` are mere links, which do not say how the records are related.
    are_untyped: bool = False


class Claim(NamedTuple):
    """A record that names a parent."""

    record_key: int
    membership_key: int | None
    #: The keys of the parents, in the order named. The record itself is never among them.
    parents: list[int]
    is_sure: bool
    is_untyped: bool
    #: False for a root that names itself, so that it is no fault if it has no parent.
    needs_parent: bool


def put(connection: Connection, provider: str, names: Mapping[int, Names]) -> None:
    for chunk in chunks(names):
        connection.execute(aliases.delete().where(aliases.c.record_key.in_(chunk)))
    rows: dict[object, dict[str, object]] = {}
    for key, each in names.items():
        own = [(False, name, rank) for name, rank in each.own.items()]
        references = [(True, name, _UNTYPED if each.are_untyped else n) for n, name in enumerate(each.parents)]
        for is_reference, name, rank in own + references:
            row = {"record_key": key, "is_reference": is_reference, "alias": _hash(name), "rank": rank}
            rows.setdefault((key, is_reference, row["alias"]), row | {"provider": provider})
    insert_all(connection, aliases, list(rows.values()))


def claims(connection: Connection, provider: str, *, ignored: Container[int] = ()) -> Iterator[Claim]:
    """Resolve every reference. A name that several records share, or whose hash is `ignored`, resolves to none."""
    key = aliases.c.record_key
    owners = (
        select(aliases.c.alias, aliases.c.rank, func.count().label("n"), func.min(key).label("first"))
        .add_columns(func.max(key).label("last"))
        .filter_by(provider=provider, is_reference=False)
        .group_by(aliases.c.alias, aliases.c.rank)
        .subquery()
    )
    query = (
        select(key, aliases.c.alias, owners.c.rank, owners.c.n, owners.c.first, owners.c.last)
        .add_columns(records.c.membership_key, (aliases.c.rank == _UNTYPED).label("is_untyped"))
        .join_from(aliases, records, records.c.key == key)
        .outerjoin(owners, owners.c.alias == aliases.c.alias)
        .where(and_(aliases.c.provider == provider, aliases.c.is_reference))
        .order_by(key, aliases.c.rank, aliases.c.alias, owners.c.rank)
        .execution_options(yield_per=5000)
    )
    for record_key, references in groupby(connection.execute(query), key=lambda row: row.record_key):
        parents, is_sure, names_itself = [], False, False
        for _, matches in groupby(references, key=lambda row: row.alias):
            best = next(matches)
            if best.n is None or best.n > 2 or best.alias in ignored or (best.is_untyped and best.rank == TITLE):
                continue
            others = {best.first, best.last} - {record_key}
            names_itself = names_itself or not others
            if len(others) == 1:
                parents.append(others.pop())
                is_sure = is_sure or best.rank < TITLE
        parents = list(dict.fromkeys(parents))
        yield Claim(record_key, best.membership_key, parents, is_sure, bool(best.is_untyped), not names_itself)


def has_untyped(connection: Connection, provider: str) -> bool:
    untyped = exists().where(aliases.c.provider == provider, aliases.c.is_reference, aliases.c.rank == _UNTYPED)
    return bool(connection.scalar(select(untyped)))


def shared_second_references(connection: Connection, provider: str) -> set[int]:
    """The hashes of those second references that go with more than one first reference."""
    first, second = aliases.alias("first_reference"), aliases.alias("second_reference")
    query = (
        select(second.c.alias)
        .join_from(second, first, and_(first.c.record_key == second.c.record_key, first.c.is_reference))
        .where(second.c.provider == provider, second.c.is_reference, second.c.rank == 1, first.c.rank == 0)
        .group_by(second.c.alias)
        .having(func.min(first.c.alias) != func.max(first.c.alias))
    )
    return set(connection.scalars(query))


def _hash(name: str) -> int:
    """Addresses are the same with either scheme, and with or without a last slash."""
    if name.startswith(("http://", "https://")):
        name = name.partition("//")[2].rstrip("/")
    return int.from_bytes(blake2b(name.encode(), digest_size=8).digest(), signed=True)
