"""The ids of nodes that are gone. No other node gets one of them, and a node that returns gets its own again.

An OAI record that is one node needs no entry, since its identifier says which it is.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

import orjson
from sqlalchemy import ColumnElement, Connection, Table, and_, exists, or_, select

from harvester.identity.signs import Signs, signs_of
from harvester.store.schema import merged, nodes, retired
from harvester.store.sql import among, in_range, unindexed, update_all, upsert_all

#: The `kind` of a record that has given way to a component of a finding aid.
SUPERSEDED = "superseded"

_PAGE = 5000
_NEEDS_ENTRY = or_(
    nodes.c.kind != "record", nodes.c.xml.is_not(None) & (nodes.c.identifier.is_(None) | (nodes.c.size > 1))
)


class Retired(NamedTuple):
    id: str
    kind: str
    parent_id: str | None
    position: int
    signs: Signs
    #: Known only during the link stage that removed it.
    description: str | None


def add(connection: Connection, ids: Collection[str]) -> None:
    """Call this before these nodes are deleted."""
    if ids:
        is_superseded = exists().where(retired.c.id == nodes.c.id, retired.c.kind == SUPERSEDED)
        _add(connection, nodes, and_(among(nodes.c.id, ids), _NEEDS_ENTRY, ~is_superseded), keep_descriptions=True)


def add_merged(connection: Connection, ids: Collection[str]) -> None:
    """Call this after `add`. A merged unit is known again by what its own record said, and not by its node."""
    _add(connection, merged, among(merged.c.id, ids), keep_descriptions=True)


def add_superseded(connection: Connection, finding_aids: Mapping[str, int]) -> None:
    """Retire records' nodes as if each had left the finding aid with this key, which now holds it as a component."""
    _add(connection, nodes, among(nodes.c.id, finding_aids), keep_descriptions=True)
    rows = [{"id": node_id, "record_key": key, "kind": SUPERSEDED} for node_id, key in finding_aids.items()]
    update_all(connection, retired, rows, key="id")


def recently_left(connection: Connection, provider: str) -> list[tuple[int, str]]:
    """The keys of the records that nodes have left during this link stage, each with a kind of such nodes."""
    recent = retired.c.provider == provider, retired.c.description.is_not(None), retired.c.record_key.is_not(None)
    query = select(retired.c.record_key, retired.c.kind).where(*recent).distinct().order_by(retired.c.record_key)
    return [(key, kind) for key, kind in connection.execute(query)]


def remove_living(connection: Connection, provider: str) -> None:
    """A record that comes by itself again has the id that its identifier gives, which a component may have borne."""
    theirs = retired.c.provider == provider, retired.c.kind.in_(["component", SUPERSEDED])
    connection.execute(retired.delete().where(*theirs, exists().where(nodes.c.id == retired.c.id)))


def add_provider(connection: Connection, provider: str) -> None:
    _add(connection, nodes, (unindexed(nodes.c.provider) == provider) & _NEEDS_ENTRY, keep_descriptions=False)
    _add(connection, merged, merged.c.provider == provider, keep_descriptions=False)
    forget_descriptions(connection, provider)


def _add(connection: Connection, table: Table, chosen: ColumnElement[bool], *, keep_descriptions: bool) -> None:
    copied = ("id", "provider", "record_key", "kind", "parent_id", "position")
    query = select(*table.c[copied], table.c.source_id, table.c.description).where(chosen)
    for page in connection.execute(query.execution_options(yield_per=_PAGE)).partitions():
        rows = []
        for *values, source_id, description in page:
            row = dict(zip(copied, values, strict=True))
            signs = signs_of(orjson.loads(description), None if row["kind"] == "division" else source_id)
            row |= {"label": signs.label, "lasting_key": signs.lasting_key or None, "signs": signs.to_json()}
            rows.append(row | {"description": description if keep_descriptions else None, "successor_id": None})
        upsert_all(connection, retired, rows, key=["id"])


def set_successors(connection: Connection, successors: Mapping[str, str]) -> None:
    update_all(connection, retired, [{"id": old, "successor_id": new} for old, new in successors.items()], key="id")


def remove(connection: Connection, ids: Iterable[str]) -> None:
    connection.execute(retired.delete().where(among(retired.c.id, ids)))


def forget_descriptions(connection: Connection, provider: str) -> None:
    recent = retired.c.provider == provider, retired.c.description.is_not(None)
    connection.execute(retired.update().where(*recent).values(description=None))


def has_any(connection: Connection, provider: str) -> bool:
    return bool(connection.scalar(select(exists().where(retired.c.provider == provider))))


def signs_by_id(connection: Connection, ids: Iterable[str]) -> dict[str, Signs]:
    rows = connection.execute(select(retired.c.id, retired.c.signs).where(among(retired.c.id, ids)))
    return {node_id: Signs.from_json(signs) for node_id, signs in rows}


def ids_between(connection: Connection, first: str, last: str) -> set[str]:
    return set(connection.scalars(select(retired.c.id).where(in_range(retired.c.id, first, last))))


def of_record(connection: Connection, record_key: int) -> list[Retired]:
    query = select(*retired.c[Retired._fields]).where(retired.c.record_key == record_key, retired.c.kind != "division")
    rows = map(Retired._make, connection.execute(query.order_by(retired.c.position, retired.c.id)))
    return [row._replace(signs=Signs.from_json(str(row.signs))) for row in rows]


def likely_records(connection: Connection, provider: str, signs: Collection[Signs], *, limit: int) -> list[int]:
    """The keys of the records that nodes with such signs have left. Rarer signs count for more."""
    scores: dict[int, float] = {}
    for column, values in (
        (retired.c.label, {each.label for each in signs}),
        (retired.c.lasting_key, {each.lasting_key for each in signs}),
    ):
        theirs = retired.c.provider == provider, retired.c.kind != "division", among(column, values - {0})
        found = connection.execute(select(retired.c.record_key, column).where(*theirs).distinct()).all()
        frequencies = Counter(value for _, value in found)
        for key, value in found:
            scores[key] = scores.get(key, 0) + 1 / frequencies[value]
    return sorted(scores, key=lambda key: (-round(scores[key], 6), -key))[:limit]


def record_of(connection: Connection, node_id: str) -> int | None:
    key: int | None = connection.scalar(select(retired.c.record_key).where(retired.c.id == node_id))
    return key


def all_signs(connection: Connection, provider: str) -> Iterator[Signs]:
    query = select(retired.c.signs).where(retired.c.provider == provider, retired.c.kind != "division")
    return map(Signs.from_json, connection.scalars(query.execution_options(yield_per=_PAGE)))
