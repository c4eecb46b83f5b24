"""Fetching some descriptions of one fonds as Dublin Core, by name or from a list, whichever takes fewer requests."""

from collections.abc import Collection, Iterator, Sequence

from harvester.config import limits
from harvester.errors import RejectedError, SourceError
from harvester.harvesting.get_record import fetch, never_arrived
from harvester.harvesting.listing.parts import FINAL_ERRORS
from harvester.oai import Client, Header, Record
from harvester.oai.client import Selection

#: Only this format has a record for every description.
DUBLIN_CORE = "oai_dc"
_PAGE_SIZE = 100


def fetch_descriptions(
    client: Client, identifiers: Collection[str], sets: Sequence[str | None], *, among: int
) -> Iterator[list[Record]]:
    """Batches with a record, a fault or a tombstone for each identifier. The `sets` hold them `among` so many."""
    wanted = dict.fromkeys(identifiers)
    if len(wanted) <= 1 + among // _PAGE_SIZE:
        for identifier in identifiers:
            if not never_arrived(record := fetch(client, identifier, DUBLIN_CORE, retries=1)):
                del wanted[identifier]
                yield [record]
    is_listed = True
    try:
        for spec in sets if wanted else ():
            for page in client.pages("ListRecords", Selection(DUBLIN_CORE, spec)):
                client.repairs += page.repairs
                batch = {each.header.identifier: each for each in page.records if each.header.identifier in wanted}
                for identifier in batch:
                    del wanted[identifier]
                yield list(batch.values())
                if not wanted:
                    return
    except FINAL_ERRORS:
        raise
    except SourceError:
        is_listed = False
    yield from ([record] for record in _one_by_one(client, wanted, are_unlisted=is_listed))


def _one_by_one(client: Client, identifiers: Collection[str], *, are_unlisted: bool) -> Iterator[Record]:
    """AtoM lists the header of a description that the public may not read, and sends its record in no way."""
    failures_in_a_row = 0
    for identifier in identifiers:
        record = Record(Header(identifier), fault="not asked for")
        if failures_in_a_row <= limits.FEW_RECORDS:
            record = fetch(client, identifier, DUBLIN_CORE, retries=1)
        failures_in_a_row = failures_in_a_row + 1 if never_arrived(record) else 0
        if failures_in_a_row > limits.FEW_RECORDS and not are_unlisted:
            raise SourceError(f"{record.fault}.")
        yield Record(Header(identifier, deleted=True)) if failures_in_a_row and are_unlisted else record


def list_below(client: Client, identifier: str) -> set[str]:
    """The identifiers of a description and of all below it. Empty if the provider knows no such set."""
    listed: set[str] = set()
    try:
        for page in client.pages("ListIdentifiers", Selection(DUBLIN_CORE, identifier)):
            listed.update(each.header.identifier for each in page.records if not each.header.deleted)
    except RejectedError:
        if listed:
            raise
    return listed
