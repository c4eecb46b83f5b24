"""Keeping the ids of ArchivesSpace's components when its format changes to EAD, or from EAD.

A component is a record of its own in one format, and a part of its collection's record in the other. Its node passes
from the one to the other before the records are placed.
"""

from collections.abc import Iterator

import orjson
from sqlalchemy import Connection, select

from harvester import formats
from harvester.config.options import Provider
from harvester.formats import archivesspace
from harvester.formats.batches import MappingInput, map_all
from harvester.identity import minting
from harvester.store import Store, nodes, positions, records, schema, unlinked
from harvester.store.nodes import NodeRow
from harvester.store.records import StoredRecord
from harvester.store.sql import among


def pass_nodes_on(store: Store, provider: Provider) -> None:
    with store.read() as connection:
        keys = [record.key for record in _changed_collections(connection, provider.name)]
    for key in keys:
        with store.write() as connection:
            [record], top = records.load(connection, [key]), nodes.tops(connection, [key])[key]
            (_from_finding_aid if top.xml else _into_finding_aid)(connection, provider, record, top)


def count_now_components(connection: Connection, provider: str) -> int:
    """The number of stored records that finding aids which have just arrived hold as components."""
    changed = _changed_collections(connection, provider)
    return sum(count_stored_components(connection, provider, record) for record in changed)


def count_stored_components(connection: Connection, provider: str, record: StoredRecord) -> int:
    """How many of a finding aid's components are stored as records of their own."""
    identifiers = archivesspace.component_identifiers(record.identifier, record.xml)
    return len(records.summaries(connection, provider, identifiers)) if identifiers else 0


def _changed_collections(connection: Connection, provider: str) -> Iterator[StoredRecord]:
    """The queued records that are finding aids though their nodes were not made from one, or the reverse."""
    table, queue = schema.nodes, schema.unlinked
    query = (
        select(table.c.record_key, table.c.xml.is_not(None))
        .join_from(queue, table, table.c.record_key == queue.c.record_key)
        .where(queue.c.provider == provider, table.c.kind == "record", table.c.identifier.contains("/resources/"))
    )
    for key, was_finding_aid in connection.execute(query).all():
        for record in records.load(connection, [key]):
            if formats.is_finding_aid(record.xml) != bool(was_finding_aid):
                yield record


def _into_finding_aid(connection: Connection, provider: Provider, record: StoredRecord, top: NodeRow) -> None:
    name = provider.name
    paths = archivesspace.component_identifiers(record.identifier, record.xml)
    # Their records may be deleted already. A node is under its collection, or has the id that its identifier gives.
    ids = [*connection.scalars(select(schema.nodes.c.id).where(schema.nodes.c.parent_id == top.id))]
    ids += [minting.for_record(name, identifier) for identifier in paths]
    old = {paths[row.identifier]: row for row in nodes.by_id(connection, ids).values() if row.identifier in paths}
    [(units, _, _)] = map_all([MappingInput(record.xml, None)], include_internal=provider.include_internal)
    before, new = {}, []
    # For each unit, its node or else that of its nearest ancestor.
    nearest = [top.id]
    for index, unit in enumerate(units[1:], 1):
        parent_id = nearest[unit.parent or 0]
        row = old.pop(archivesspace.path_of(orjson.loads(unit.content)) or "", None)
        nearest.append(row.id if row else parent_id)
        if row:
            before[row.id] = row
            place = parent_id, index * positions.GAP, None
            new.append(
                NodeRow(row.id, name, record.key, "component", None, *place, unit.source_id, unit.content, unit.xml)
            )
    nodes.write(connection, name, before, new)
    # An incomplete harvest deletes nothing, and would leave these records to be shown a second time.
    column = schema.records.c.identifier
    records.delete(connection, name, select(column).where(among(column, paths)).correlate(None))


def _from_finding_aid(connection: Connection, provider: Provider, record: StoredRecord, top: NodeRow) -> None:
    name = provider.name
    start, _ = archivesspace.split(record.identifier) or ("", "")
    components = {
        start + path: row
        for row in nodes.of_records(connection, [record.key])
        if row.kind == "component" and (path := archivesspace.path_of(orjson.loads(row.description)))
    }
    keys = {identifier: each.key for identifier, each in records.summaries(connection, name, components).items()}
    # An incomplete harvest has given some of them a second node.
    nodes.delete(connection, name, [row.id for row in nodes.tops(connection, keys.values()).values()])
    new = [
        components[identifier]._replace(
            record_key=key, kind="record", identifier=identifier, parent_id=top.id, xml=None
        )
        for identifier, key in keys.items()
    ]
    nodes.write(connection, name, {row.id: row for row in components.values()}, new)
    unlinked.add_changed(connection, name, list(keys.values()))
