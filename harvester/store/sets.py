"""A provider's sets, and the combinations of them that its headers name."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from hashlib import blake2b
from typing import NamedTuple, Self

import orjson
from sqlalchemy import Connection, bindparam, exists, func, select

from harvester.oai.messages import OaiSet
from harvester.store import providers
from harvester.store.schema import memberships, records, sets
from harvester.store.sql import among, insert_all, insert_columns, to_json, update_all

_KEYS = select(memberships.c.digest, memberships.c.key).where(
    memberships.c.provider == bindparam("provider"), among(memberships.c.digest)
)


@dataclass(frozen=True, slots=True)
class Membership:
    """The setSpecs that some records have in common."""

    key: int
    specs: list[str]
    #: The ids of the divisions that they stood for when last linked.
    parents: list[str]
    #: The position of the first of those records to arrive.
    first_position: int


class Parents(NamedTuple):
    """A node's parents as the columns of these names hold them: the primary one, and the others as a JSON list."""

    parent_id: str | None
    other_parents: str | None

    @classmethod
    def of(cls, ids: Sequence[str]) -> Self:
        return cls(ids[0] if ids else None, to_json(ids[1:]) if len(ids) > 1 else None)

    @property
    def ids(self) -> list[str]:
        return [self.parent_id, *orjson.loads(self.other_parents or "[]")] if self.parent_id else []


def replace(connection: Connection, provider: str, listed: Sequence[OaiSet]) -> None:
    digest = blake2b(digest_size=16)
    for each in listed:
        digest.update(f"{each.spec}\0{each.name}\0".encode() + (each.description or b"") + b"\0")
    if providers.get(connection, provider).sets_digest == digest.hexdigest():
        return
    connection.execute(sets.delete().where(sets.c.provider == provider))
    rows = [
        {
            "provider": provider,
            "position": n,
            "spec": each.spec,
            "name": each.name,
            "description": each.description,
        }
        for n, each in enumerate(listed)
    ]
    insert_all(connection, sets, rows)
    providers.update(connection, provider, sets_digest=digest.hexdigest(), needs_link=True)


def listed(connection: Connection, provider: str) -> dict[str, OaiSet]:
    query = select(sets.c.spec, sets.c.name, sets.c.description).where(sets.c.provider == provider)
    return {row.spec: OaiSet(*row) for row in connection.execute(query.order_by(sets.c.position))}


def intern(
    connection: Connection, provider: str, headers: Iterable[tuple[str, ...]]
) -> dict[tuple[str, ...], int | None]:
    """The key of each list of setSpecs. The empty list has none."""
    by_digest = {blake2b("\0".join(specs).encode(), digest_size=16).hexdigest(): specs for specs in headers if specs}

    def look_up(digests: list[str]) -> dict[str, int]:
        return dict(connection.execute(_KEYS, {"provider": provider, "among": digests}).all()) if digests else {}

    keys = look_up(list(by_digest))
    new = [digest for digest in by_digest if digest not in keys]
    columns = {"digest": new, "specs": [to_json(by_digest[digest]) for digest in new]}
    insert_columns(connection, memberships, columns, same={"provider": provider})
    return {(): None} | {by_digest[digest]: key for digest, key in (keys | look_up(new)).items()}


def in_use(connection: Connection, provider: str) -> list[Membership]:
    """The memberships that at least one record has, oldest first."""
    first = select(func.min(records.c.position)).where(records.c.membership_key == memberships.c.key)
    query = select(*memberships.c["key", "specs", "parent_id", "other_parents"], first.scalar_subquery())
    rows = connection.execute(query.where(memberships.c.provider == provider).order_by(memberships.c.key))
    return [
        Membership(key, orjson.loads(specs), Parents(*parents).ids, position)
        for key, specs, *parents, position in rows
        if position is not None
    ]


def memberships_of(connection: Connection, record_keys: Iterable[int]) -> dict[int, int | None]:
    query = select(records.c.key, records.c.membership_key).where(among(records.c.key, record_keys))
    return dict(connection.execute(query).all())


def set_parents(connection: Connection, parents: Mapping[int, list[str]]) -> None:
    rows = [{"key": key, **Parents.of(ids)._asdict()} for key, ids in parents.items()]
    update_all(connection, memberships, rows, key="key")


def drop_unused(connection: Connection, provider: str) -> None:
    used = exists().where(records.c.membership_key == memberships.c.key)
    connection.execute(memberships.delete().where(memberships.c.provider == provider, ~used))
