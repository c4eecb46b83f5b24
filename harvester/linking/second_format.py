"""Finding a record's counterparts in the provider's second format, and the reverse."""

from collections.abc import Iterator, Sequence

import orjson
from sqlalchemy import Connection

from harvester import formats
from harvester.config.options import Provider
from harvester.errors import UnreadableError
from harvester.formats import archivesspace
from harvester.formats.second_format import OWN, Counterparts, Received, SecondFormat
from harvester.linking import atom_counterparts
from harvester.store import Store, records, second_records, unlinked
from harvester.store.records import StoredRecord
from harvester.store.sql import to_json

_BATCH_RECORDS = 500
_BATCH_BYTES = 4 * 2**20


def load_counterparts(connection: Connection, loaded: Sequence[StoredRecord]) -> dict[int, Counterparts]:
    """By key, for those of the records that have any."""
    own = second_records.of_records(connection, [record.key for record in loaded if not record.is_file])
    found: dict[int, dict[str, Received]] = {key: {OWN: each} for key, each in own.items()}
    for record in loaded:
        if paths := archivesspace.component_identifiers(record.identifier, record.xml):
            for identifier, each in second_records.of_components(connection, record.key, paths).items():
                found.setdefault(record.key, {})[paths[identifier]] = each
    return dict(found)


def add_atom_counterparts(
    connection: Connection, provider: Provider, loaded: Sequence[StoredRecord], found: dict[int, Counterparts]
) -> None:
    """Add those of the components of AtoM's finding aids."""
    for record in loaded:
        if record.key not in found or not formats.is_finding_aid(record.xml):
            continue
        if below := second_records.below_atom_top(connection, provider.name, record.identifier):
            paired = atom_counterparts.pair(record.xml, below, include_internal=provider.include_internal)
            found[record.key] = {**found[record.key], **{str(index): each for index, each in paired.items()}}


def completed_division(connection: Connection, provider: Provider, record_key: int, content: str) -> str:
    """The description of a division, as JSON, with what the counterpart of its set record adds."""
    [record] = records.load(connection, [record_key])
    try:
        mapped = formats.map_record(
            record.xml, include_internal=provider.include_internal, on_component=lambda *_: None
        )
    except UnreadableError:
        return content
    if not mapped.units:
        return content
    description, counterparts = orjson.loads(content), load_counterparts(connection, [record]).get(record_key, {})
    second = SecondFormat(record.xml, counterparts, include_internal=provider.include_internal)
    second.complete_top(description, withheld=mapped.internal)
    return to_json(description)


def queue_finding_aids(store: Store, provider: str) -> None:
    """Queue the finding aids whose components' counterparts have changed. Those do not name their finding aid."""
    with store.read() as connection:
        if not second_records.has_pending(connection, provider):
            return
    for keys in _likeliest_first(store, provider):
        with store.write() as connection:
            for record in records.load(connection, keys):
                identifiers = archivesspace.component_identifiers(record.identifier, record.xml)
                if identifiers and second_records.settle(connection, provider, identifiers):
                    unlinked.add_changed(connection, provider, [record.key])
            if not second_records.has_pending(connection, provider):
                return
    with store.write() as connection:
        second_records.settle(connection, provider)


def _likeliest_first(store: Store, provider: str) -> Iterator[list[int]]:
    """A component's finding aid has mostly changed with it, so the other records seldom have to be read."""
    keys = [0]
    while True:
        with store.read() as connection:
            keys = unlinked.batch(connection, provider, after=keys[-1], limit=_BATCH_RECORDS, max_bytes=_BATCH_BYTES)
        if not keys:
            break
        yield keys
    keys = [0]
    while True:
        with store.read() as connection:
            keys = records.keys_after(connection, provider, keys[-1], limit=_BATCH_RECORDS)
            batches = list(records.in_batches(connection, keys))
        if not keys:
            return
        yield from batches
