"""Turning pages of headers into pages of records, for a provider that has no ListRecords."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from harvester.config import limits
from harvester.errors import SourceError
from harvester.harvesting.get_record import fetch_listed, never_arrived
from harvester.harvesting.listing.parts import PartPage
from harvester.oai import Client, Record

# A page of headers may be the whole list, so what has been fetched is handed on in between.
_BATCH_RECORDS = 20
_BATCH_BYTES = 4 * 2**20


class RecordFetcher:
    def __init__(self, client: Client, prefix: str) -> None:
        self._client, self._prefix = client, prefix
        self._failures_in_a_row = 0

    def pages(self, headers: PartPage) -> Iterator[PartPage]:
        """A record that GetRecord fails to send has a `fault`. One that it does not know is left out."""
        batch: list[Record] = []
        for record in headers.records:
            if not record.header.deleted and not record.anonymous:
                retries = 1 if self._failures_in_a_row else None
                record = fetch_listed(self._client, record.header, self._prefix, retries=retries)
                self._failures_in_a_row = self._failures_in_a_row + 1 if never_arrived(record) else 0
                if record.header.deleted:
                    continue
            batch.append(record)
            gives_up = self._failures_in_a_row > limits.FEW_RECORDS
            if gives_up or len(batch) == _BATCH_RECORDS or sum(len(each.xml) for each in batch) > _BATCH_BYTES:
                yield replace(headers, records=batch, token=headers.cursor.to_token(), repairs=Counter())
                batch = []
            if gives_up:
                raise SourceError(f"{record.fault}.")
        yield replace(headers, records=batch)
