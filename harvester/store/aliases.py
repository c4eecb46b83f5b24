"""Records' own names and the names by which they refer to their parents, for providers that link record to record."""

from collections.abc import Iterator, Mapping
from hashlib import blake2b
from itertools import groupby
from typing import NamedTuple

from sqlalchemy import Connection, and_, func, select

from harvester.store.schema import aliases
from harvester.store.sql import chunks, insert_all

#: Ranks of a record's own names. Many records may share a title, so it is tried last.
OAI_IDENTIFIER, CODE, TITLE = range(3)


class Names(NamedTuple):
    #: From name to rank.
    own: dict[str, int]
    parents: list[str]


class Claim(NamedTuple):
    """A record that names a parent."""

    record_key: int
    #: The keys of the parents, in the order named. The record itself is never among them.
    parents: list[int]
    is_sure: bool
    names_itself: bool


def put(connection: Connection, provider: str, names: Mapping[int, Names]) -> None:
    for chunk in chunks(names):
        connection.execute(aliases.delete().where(aliases.c.record_key.in_(chunk)))
    rows: dict[object, dict[str, object]] = {}
    for key, each in names.items():
        own = [(False, name, rank) for name, rank in each.own.items()]
        for is_reference, name, rank in own + [(True, name, n) for n, name in enumerate(each.parents)]:
            row = {"record_key": key, "is_reference": is_reference, "alias": _hash(name), "rank": rank}
            rows.setdefault((key, is_reference, row["alias"]), row | {"provider": provider})
    insert_all(connection, aliases, list(rows.values()))


def claims(connection: Connection, provider: str) -> Iterator[Claim]:
    """Resolve every reference. A name that several records share resolves to none."""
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
        .outerjoin(owners, owners.c.alias == aliases.c.alias)
        .where(and_(aliases.c.provider == provider, aliases.c.is_reference))
        .order_by(key, aliases.c.rank, owners.c.rank)
        .execution_options(yield_per=5000)
    )
    for record_key, references in groupby(connection.execute(query), key=lambda row: row.record_key):
        parents, is_sure, names_itself = [], False, False
        for _, matches in groupby(references, key=lambda row: row.alias):
            best = next(matches)
            if best.n is None or best.n > 2:
                continue
            others = {best.first, best.last} - {record_key}
            names_itself = names_itself or not others
            if len(others) == 1:
                parents.append(others.pop())
                is_sure = is_sure or best.rank < TITLE
        yield Claim(record_key, list(dict.fromkeys(parents)), is_sure, names_itself)


def _hash(name: str) -> int:
    """Addresses are the same with either scheme, and with or without a last slash."""
    if name.startswith(("http://", "https://")):
        name = name.partition("//")[2].rstrip("/")
    return int.from_bytes(blake2b(name.encode(), digest_size=8).digest(), signed=True)
