"""Matching the units of a changed finding aid to its stored nodes."""

from collections.abc import Iterable, Mapping, Sequence

import orjson

from harvester.formats.batches import PackedUnit
from harvester.identity.entries import Entry
from harvester.identity.fonds import is_same_fonds
from harvester.identity.matching import match
from harvester.store.nodes import NodeRow


def stored_tree(rows: Iterable[NodeRow], entries: Mapping[str, Entry], root: Entry) -> Entry:
    """Arrange `entries`, keyed by node id, in the tree of `rows`. Entries without a parent go under `root`."""
    for row in sorted(rows, key=lambda row: row.position):
        entries.get(row.parent_id or "", root).add(entries[row.id])
    return root


def recognise(units: Sequence[PackedUnit], stored: Sequence[NodeRow], *, is_file: bool) -> dict[int, NodeRow] | None:
    """For each component that was there before, by its index, its row. None if the file holds another fonds now."""
    top = next((row for row in stored if row.kind != "component"), None) if is_file else None
    components = [row for row in stored if row.kind == "component"]
    if top is None and (not components or len(units) == 1):
        return {}
    in_order = _in_document_order(components)
    if (top is None or top.xml == units[0].xml) and _is_unchanged(units, in_order):
        return dict(enumerate(in_order, 1))
    entries = {row.id: Entry.of(row.description, row.source_id) for row in components}
    old = stored_tree(components, entries, Entry.of(top.description, top.source_id) if top else Entry())
    new = [Entry.of(unit.content, unit.source_id) for unit in units]
    for unit, entry in zip(units[1:], new[1:], strict=True):
        new[unit.parent or 0].add(entry)
    if top and not is_same_fonds(old, new[0], has_same_name=_file(top.description) == _file(units[0].content)):
        return None
    match(old, new[0])
    rows = {entries[row.id]: row for row in components}
    return {index: rows[entry.partner] for index, entry in enumerate(new) if entry.partner in rows}


def _file(description: str) -> str:
    return str(orjson.loads(description).get("file"))


def _in_document_order(components: Sequence[NodeRow]) -> list[NodeRow]:
    ids = {row.id for row in components}
    children: dict[str | None, list[NodeRow]] = {}
    for row in sorted(components, key=lambda row: -row.position):
        children.setdefault(row.parent_id if row.parent_id in ids else None, []).append(row)
    ordered, stack = [], children.get(None, [])
    while stack:
        ordered.append(row := stack.pop())
        stack += children.get(row.id, ())
    return ordered


def _is_unchanged(units: Sequence[PackedUnit], in_order: Sequence[NodeRow]) -> bool:
    """Whether all components have the same XML and parents. If so, ids are kept even if the mapping changed."""
    indexes: dict[str | None, int] = {row.id: index for index, row in enumerate(in_order, 1)}
    return len(units) == len(in_order) + 1 and all(
        (unit.xml, unit.parent) == (row.xml, indexes.get(row.parent_id, 0))
        for unit, row in zip(units[1:], in_order, strict=True)
    )
