"""Records as they were received. Every change is noted, in the same transaction, for the link stage."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from hashlib import sha256
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, exists, func, select

from harvester import placement
from harvester.oai.messages import Record
from harvester.positions import GAP
from harvester.store import providers, sets, unlinked
from harvester.store.schema import aliases, nodes, records
from harvester.store.sql import among, chunks, insert_all, update_all
from nestor import setspec

Change = Literal["added", "changed", "unchanged"]

# A cheap sign that a record may name its parent. Only then is the work of finding out done.
_REFERENCE_SIGNS = (b"artOf", b"partof", b"art of", b'"host"', b'"773"')
_HUGE = 32 * 2**20


class Summary(NamedTuple):
    identifier: str
    key: int
    digest: str
    datestamp: str
    membership_key: int | None
    position: int


class SetRecord(NamedTuple):
    key: int
    identifier: str
    described_set: str
    membership_key: int
    datestamp: str
    digest: str
    position: int
    is_placed: bool


class StoredRecord(NamedTuple):
    key: int
    identifier: str
    is_file: bool
    membership_key: int | None
    position: int
    xml: bytes


def digest(xml: bytes) -> str:
    return sha256(xml).hexdigest()[:32]


def summaries(connection: Connection, provider: str, identifiers: Iterable[str] | None = None) -> dict[str, Summary]:
    query = select(*records.c[Summary._fields]).where(records.c.provider == provider)
    if identifiers is not None:
        query = query.where(among(connection, records.c.identifier, identifiers))
    return {row[0]: Summary(*row) for row in connection.execute(query)}


def put(
    connection: Connection, provider: str, received: Sequence[Record], *, are_files: bool = False
) -> dict[str, Change]:
    """Store readable records, each with an identifier of its own, and say what became of each.

    Content decides whether a record changed, and never its datestamp.
    """
    known = summaries(connection, provider, (record.header.identifier for record in received))
    specs = {each: tuple(setspec.without_prefixes(each)) for each in {r.header.set_specs for r in received}}
    memberships = sets.intern(connection, provider, specs.values())
    state = providers.get(connection, provider)
    position, now = state.last_position, int(time.time())
    changes: dict[str, Change] = {}
    added, changed, redated = [], [], []
    for record in received:
        header = record.header
        own_sets = specs[header.set_specs]
        old, content, membership = known.get(header.identifier), digest(record.xml), memberships[own_sets]
        stated = placement.position(record.about) if record.about else None
        if old and (old.digest, old.membership_key) == (content, membership) and stated in (None, old.position):
            changes[header.identifier] = "unchanged"
            if old.datestamp != header.datestamp:
                redated.append({"key": old.key, "datestamp": header.datestamp})
            continue
        row: dict[str, Any] = {
            "is_file": are_files,
            "datestamp": header.datestamp,
            "membership_key": membership,
            "described_set": setspec.described_set(header.identifier, own_sets) if own_sets else None,
            "is_placed": stated is not None,
            "position": stated if stated is not None else old.position if old else (position := position + GAP),
            "digest": content,
            "received_at": now,
            "about": record.about,
            "xml": record.xml,
        }
        if old:
            changed.append(row | {"key": old.key})
        else:
            row["provider"], row["identifier"] = provider, header.identifier
            added.append(row)
        changes[header.identifier] = "changed" if old else "added"
    if any(len(row["xml"]) > _HUGE for row in added + changed):
        # The driver keeps a copy of each statement's last values for as long as the connection lives.
        connection.detach()
    insert_all(connection, records, added)
    update_all(connection, records, changed, key="key")
    update_all(connection, records, redated, key="key")
    if added or changed:
        written = (identifier for identifier, change in changes.items() if change != "unchanged")
        unlinked.add_where(connection, provider, among(connection, records.c.identifier, written))
        text = b"" if state.has_references else b"".join([row["xml"] for row in added + changed])
        has_references = state.has_references or any(sign in text for sign in _REFERENCE_SIGNS)
        providers.update(connection, provider, last_position=position, has_references=has_references)
    return changes


def rename(connection: Connection, provider: str, key: int, identifier: str) -> None:
    update_all(connection, records, [{"key": key, "identifier": identifier}], key="key")
    unlinked.add_where(connection, provider, records.c.key == key)


def reposition(connection: Connection, provider: str, positions: Mapping[int, int]) -> None:
    update_all(connection, records, [{"key": key, "position": to} for key, to in positions.items()], key="key")
    for chunk in chunks(positions):
        unlinked.add_where(connection, provider, records.c.key.in_(chunk))


def delete(connection: Connection, provider: str, identifiers: Select[Any]) -> int:
    chosen: ColumnElement[bool] = records.c.identifier.in_(identifiers)
    unlinked.add_where(connection, provider, chosen)
    keys = select(records.c.key).where(records.c.provider == provider, chosen)
    connection.execute(aliases.delete().where(aliases.c.record_key.in_(keys)))
    return connection.execute(records.delete().where(records.c.provider == provider, chosen)).rowcount


def count(connection: Connection, provider: str) -> int:
    return connection.scalar(select(func.count()).where(records.c.provider == provider)) or 0


def load(connection: Connection, keys: Iterable[int]) -> list[StoredRecord]:
    query = select(*records.c[StoredRecord._fields]).order_by(records.c.key)
    return list(map(StoredRecord._make, connection.execute(query.where(among(connection, records.c.key, keys))).all()))


def sizes(connection: Connection, provider: str) -> Iterator[tuple[int, int]]:
    """Every record's key and its length in bytes."""
    query = select(records.c.key, func.length(records.c.xml)).where(records.c.provider == provider)
    return ((key, size) for key, size in connection.execute(query.execution_options(yield_per=5000)))


def sample(connection: Connection, provider: str, size: int, *, head: int) -> list[tuple[str, bytes]]:
    """The identifiers of some records, always the same ones, with the first `head` bytes of each."""
    query = select(records.c.identifier, func.substr(records.c.xml, 1, head)).where(records.c.provider == provider)
    return [(row[0], bytes(row[1])) for row in connection.execute(query.order_by(records.c.identifier).limit(size))]


def first_about(connection: Connection, provider: str) -> bytes:
    query = select(records.c.about).where(records.c.provider == provider).order_by(records.c.identifier)
    return connection.scalar(query.limit(1)) or b""


class Origin(NamedTuple):
    identifier: str
    is_file: bool
    datestamp: str
    received_at: int
    about: bytes | None
    #: The start of its XML.
    head: bytes


def origins(connection: Connection, node_ids: Sequence[str]) -> dict[str, Origin]:
    """The record that each of these nodes comes from, if one does."""
    keys = connection.execute(
        select(nodes.c.id, nodes.c.record_key).where(among(connection, nodes.c.id, node_ids))
    ).all()
    # Each record is read once, since the database loads a whole finding aid to give its start.
    query = select(records.c.key, *records.c[Origin._fields[:-1]], func.substr(records.c.xml, 1, 600))
    rows = connection.execute(query.where(among(connection, records.c.key, {key for _, key in keys if key})))
    found = {row[0]: Origin._make(row[1:]) for row in rows}
    return {node_id: found[key] for node_id, key in keys if key in found}


def has_set_records(connection: Connection, provider: str) -> bool:
    return bool(
        connection.scalar(select(exists().where(records.c.provider == provider, records.c.described_set.is_not(None))))
    )


def set_records(connection: Connection, provider: str) -> list[SetRecord]:
    query = select(*records.c[SetRecord._fields]).where(
        records.c.provider == provider, records.c.described_set.is_not(None)
    )
    return [SetRecord(*row) for row in connection.execute(query)]
