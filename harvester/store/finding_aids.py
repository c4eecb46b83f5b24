"""For each finding aid, hashes of the codes and ids in it. They tell cheaply which could be a part of which."""

import sys
from array import array
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Literal, NamedTuple
from zlib import crc32

from sqlalchemy import Connection, func, select

from harvester.store.schema import finding_aids
from harvester.store.sql import among, insert_columns, update_all

_KEY = finding_aids.c.record_key


class State(NamedTuple):
    is_changed: bool
    #: The record of the fonds that it was last merged into, or that it is. None if it stood alone.
    fonds_key: int | None


def mark_changed(connection: Connection, provider: str, keys: Iterable[int], *, with_ead: list[int]) -> None:
    """`keys` are records that were linked or deleted, and `with_ead` those of them that are finding aids now."""
    connection.execute(finding_aids.update().where(among(_KEY, keys)).values(is_changed=True))
    same = {"provider": provider, "is_changed": True}
    insert_columns(connection, finding_aids, {"record_key": with_ead}, same=same, key=["record_key"])


def changed(connection: Connection, provider: str) -> list[int]:
    return list(connection.scalars(select(_KEY).filter_by(provider=provider, is_changed=True).order_by(_KEY)))


def count(connection: Connection, provider: str) -> int:
    return connection.scalar(select(func.count()).where(finding_aids.c.provider == provider)) or 0


def states(connection: Connection, provider: str) -> dict[int, State]:
    """Of those that have changed or were merged."""
    query = select(_KEY, *finding_aids.c[State._fields]).filter_by(provider=provider)
    rows = connection.execute(query.where(finding_aids.c.is_changed | finding_aids.c.fonds_key.is_not(None)))
    return {key: State(*values) for key, *values in rows}


def begin_merging(connection: Connection, fonds_keys: Mapping[int, int | None]) -> None:
    """They count as changed until `end_merging`, so that an interrupted run is finished by the next."""
    rows = [{"record_key": key, "fonds_key": fonds, "is_changed": True} for key, fonds in fonds_keys.items()]
    update_all(connection, finding_aids, rows, key="record_key")


def end_merging(connection: Connection, provider: str) -> None:
    were_changed = finding_aids.c.provider == provider, finding_aids.c.is_changed
    connection.execute(finding_aids.delete().where(*were_changed, finding_aids.c.top_keys.is_(None)))
    connection.execute(finding_aids.update().where(*were_changed).values(is_changed=False))


def pack(keys: Iterable[str]) -> bytes:
    hashes = array("I", {crc32(key.encode(errors="replace")) for key in keys})
    return _little_endian(hashes).tobytes()


def put_keys(connection: Connection, packed: Mapping[int, tuple[bytes, bytes] | None]) -> None:
    """For each record, the keys of its top unit and of its components, or None if it is no finding aid any more."""
    rows = [
        {"record_key": key, "top_keys": keys and keys[0], "component_keys": keys and keys[1]}
        for key, keys in packed.items()
    ]
    update_all(connection, finding_aids, rows, key="record_key")


def sharing_keys(connection: Connection, provider: str) -> tuple[list[int], list[int]]:
    """The records whose top unit may have the key of another's component, and the records with such components."""
    # None stands for several records.
    owners: dict[int, int | None] = {}
    for key, hashes in _hashes(connection, provider, "top_keys"):
        owners.update({each: None if each in owners else key for each in hashes})
    wanted, shared, wholes = set(owners), set(), []
    for key, hashes in _hashes(connection, provider, "component_keys"):
        if found := [each for each in wanted.intersection(hashes) if owners[each] != key]:
            shared.update(found)
            wholes.append(key)
    tops = _hashes(connection, provider, "top_keys") if shared else ()
    return [key for key, hashes in tops if not shared.isdisjoint(hashes)], wholes


def _hashes(
    connection: Connection, provider: str, column: Literal["top_keys", "component_keys"]
) -> Iterator[tuple[int, Collection[int]]]:
    query = select(_KEY, finding_aids.c[column]).filter_by(provider=provider).execution_options(yield_per=200)
    for key, packed in connection.execute(query):
        if packed:
            yield key, _little_endian(array("I", bytes(packed)))


def _little_endian(hashes: "array[int]") -> "array[int]":
    """A store may be opened on a machine of the other byte order."""
    if sys.byteorder == "big":
        hashes.byteswap()
    return hashes
