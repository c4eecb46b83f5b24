"""Annotations outlive their records, and find them again."""

from collections.abc import Collection, Iterable, Mapping

import orjson
from sqlalchemy import Connection, exists, func, select, union

from harvester.store import forwards
from harvester.store.anchors import Anchor, AnchorFinder, make, title_digests, without_text
from harvester.store.schema import annotations, nodes, orphans, providers
from harvester.store.sql import among, chunks, to_json, upsert_all

#: The prefix for the id of a record that is gone.
MARK = "~"

_COLUMNS = (annotations.c.record_id, annotations.c.related_id)


def annotated(connection: Connection, ids: Collection[str]) -> list[str]:
    if not ids or not connection.scalar(select(exists().select_from(annotations))):
        return []
    queries = (union(*(select(column).where(column.in_(chunk)) for column in _COLUMNS)) for chunk in chunks(ids))
    return [node_id for query in queries for node_id in connection.scalars(query)]


def annotated_of(connection: Connection, provider: str) -> list[str]:
    used = union(*map(select, _COLUMNS))
    return list(connection.scalars(select(nodes.c.id).where(nodes.c.id.in_(used), nodes.c.provider == provider)))


def note(connection: Connection, ids: list[str]) -> None:
    """Call this before these nodes are deleted."""
    if ids:
        newest = connection.scalar(select(func.max(nodes.c.key)))
        for node_id, anchor in make(connection, ids).items():
            keep(connection, node_id, without_text(anchor), newest_node=newest)
            _repoint(connection, node_id, MARK + node_id)


def keep(connection: Connection, node_id: str, anchor: Anchor, *, newest_node: int | None = None) -> None:
    row = {"node_id": node_id, "provider": anchor["provider"], "anchor": to_json(anchor), "newest_node": newest_node}
    upsert_all(connection, orphans, [row], key=["node_id"])


def anchors(connection: Connection, marked_ids: Iterable[str]) -> dict[str, Anchor]:
    ids = [each.removeprefix(MARK) for each in marked_ids if each.startswith(MARK)]
    rows = connection.execute(select(orphans).where(among(orphans.c.node_id, ids))) if ids else ()
    return {MARK + row.node_id: orjson.loads(row.anchor) for row in rows}


def reattach(connection: Connection, provider: str | None = None) -> None:
    """Look for orphans' records in this provider, or in all. A removed provider's orphans may match anywhere."""
    present = list(connection.scalars(select(providers.c.name)))
    searched = [provider] if provider else present
    waiting = select(orphans).where(orphans.c.provider.in_(searched) | orphans.c.provider.not_in(present))
    rows = [(row, orjson.loads(row.anchor)) for row in connection.execute(waiting)]
    finder = AnchorFinder(connection, (title_digests(anchor) for _, anchor in rows))
    # The id in an imported note may have been another record's here.
    copies = forwards.follow(connection, [row.node_id for row, _ in rows if row.newest_node is not None])
    for row, anchor in rows:
        if row.node_id in copies:
            _attach(connection, row.node_id, copies[row.node_id])
            continue
        names = [row.provider] if row.provider in present else searched
        found = [finder.find(name, row.node_id, anchor, newer_than=row.newest_node) for name in names]
        if len(matches := list(filter(None, found))) == 1:
            _attach(connection, row.node_id, matches[0])


def follow_renames(connection: Connection, restored: Mapping[str, str]) -> None:
    """Update annotations after nodes got their old ids back. `restored` maps each temporary id to the old id."""
    for node_id in annotated(connection, restored):
        _repoint(connection, node_id, restored[node_id])
    waiting = select(orphans.c.node_id).where(among(orphans.c.node_id, restored.values()))
    for node_id in connection.scalars(waiting).all():
        _attach(connection, node_id, node_id)


def _attach(connection: Connection, orphan_id: str, node_id: str) -> None:
    _repoint(connection, MARK + orphan_id, node_id)
    connection.execute(orphans.delete().where(orphans.c.node_id == orphan_id))


def _repoint(connection: Connection, old: str, new: str) -> None:
    for column in _COLUMNS:
        connection.execute(annotations.update().where(column == old).values({column: new}))
