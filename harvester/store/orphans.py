"""Annotations outlive their records, and find them again.

A record that returns mostly has its old id. But an id is kept through renames and moves, and is made from the
record's present state when it is harvested afresh, so the titles of its chain are noted too.
"""

from collections.abc import Collection, Iterable
from typing import TypedDict

import orjson
from sqlalchemy import Connection, exists, select, union

from harvester import ids as node_ids
from harvester.store.schema import annotations, nodes, orphans
from harvester.store.sql import chunks, to_json, upsert_all
from harvester.store.tree import Tree
from nestor import Node

#: Stands before the id of a record that is gone, since another record may be given that id.
MARK = "~"

_MOST_SIBLINGS = 200_000
_COLUMNS = (annotations.c.record_id, annotations.c.related_id)


class Anchor(TypedDict):
    provider: str
    identifier: str | None
    reference_code: str | None
    #: From the root down to the record.
    titles: list[str]


def anchor_of(node: Node) -> Anchor:
    titles, code = [step.title for step in node.path], node.description.get("reference_code")
    return {"provider": node.provider, "identifier": node.identifier, "reference_code": code, "titles": titles}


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
    for node in Tree(connection).nodes(ids):
        keep(connection, node.id, anchor_of(node))
        _repoint(connection, node.id, MARK + node.id)


def keep(connection: Connection, node_id: str, anchor: Anchor) -> None:
    row = {"node_id": node_id, "provider": anchor["provider"], "anchor": to_json(anchor)}
    upsert_all(connection, orphans, [row], key=["node_id"])


def anchors(connection: Connection, marked_ids: Iterable[str]) -> dict[str, Anchor]:
    found = (
        connection.execute(select(orphans).where(orphans.c.node_id.in_(chunk)))
        for chunk in chunks(each.removeprefix(MARK) for each in marked_ids if each.startswith(MARK))
    )
    return {MARK + row.node_id: orjson.loads(row.anchor) for rows in found for row in rows}


def reattach(connection: Connection, provider: str) -> None:
    tree = Tree(connection)
    children: dict[str | None, dict[str, list[Node]]] = {}

    def named(parent: str | None, title: str) -> list[Node]:
        if parent not in children:
            branches = (
                tree.children(parent, limit=_MOST_SIBLINGS) if parent else tree.roots(provider, limit=_MOST_SIBLINGS)
            )
            children[parent] = {}
            for node, _ in branches:
                children[parent].setdefault(node.title, []).append(node)
        return children[parent].get(title, [])

    for row in connection.execute(select(orphans).where(orphans.c.provider == provider)).all():
        anchor: Anchor = orjson.loads(row.anchor)
        same_id = tree.nodes([row.node_id])
        found = [node for node in same_id if anchor_of(node) == anchor or _is_same_record(node, anchor)]
        # A record with an identifier of its own is known by that alone.
        if not found and (not anchor["identifier"] or row.node_id != _record_id(provider, anchor)):
            found = named(None, anchor["titles"][0])
            for title in anchor["titles"][1:]:
                found = [child for node in found for child in named(node.id, title)]
            found = [node for node in found if node.description.get("reference_code") == anchor["reference_code"]]
        found = found or [node for node in same_id if node.title == anchor["titles"][-1]]
        if len(found) == 1:
            _repoint(connection, MARK + row.node_id, found[0].id)
            connection.execute(orphans.delete().where(orphans.c.node_id == row.node_id))


def _record_id(provider: str, anchor: Anchor) -> str:
    return node_ids.for_record(provider, anchor["identifier"] or "")


def _is_same_record(node: Node, anchor: Anchor) -> bool:
    return bool(anchor["identifier"]) and node.id == _record_id(node.provider, anchor)


def _repoint(connection: Connection, old: str, new: str) -> None:
    for column in _COLUMNS:
        connection.execute(annotations.update().where(column == old).values({column: new}))
