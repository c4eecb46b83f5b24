"""Fetching with GetRecord what a list of records did not deliver."""

from collections.abc import Iterable
from dataclasses import replace

from harvester.config import limits
from harvester.errors import OaiError, RefusedError, SourceError
from harvester.harvesting.context import HarvestContext
from harvester.oai import Client, Header, Page, Record
from harvester.store import lists, set_aside
from harvester.store.lists import ListState
from nestor import setspec

_RETRIED_PER_RUN = 100


def fetch(client: Client, identifier: str, prefix: str, *, retries: int | None = None) -> Record:
    """The record; a tombstone if the provider says that it has none; or an empty one with a `fault`."""
    try:
        return client.get_record(identifier, prefix, retries=retries)
    except RefusedError:
        raise
    except SourceError as error:
        if isinstance(error, OaiError) and "idDoesNotExist" in error.codes:
            return Record(Header(identifier, deleted=True))
        return Record(Header(identifier), fault=str(error).rstrip("."))


def fetch_listed(client: Client, listed: Header, prefix: str, *, retries: int | None) -> Record:
    """Like `fetch`, for a header from a list, whose sets count if the record's own header names none."""
    record = fetch(client, listed.identifier, prefix, retries=retries)
    return record if record.header.set_specs else with_sets(record, listed.set_specs)


def with_sets(record: Record, set_specs: tuple[str, ...]) -> Record:
    return replace(record, header=replace(record.header, set_specs=set_specs))


def belongs(header: Header, set_spec: str | None) -> bool:
    return set_spec is None or any(setspec.is_within(spec, set_spec) for spec in header.set_specs)


def never_arrived(record: Record) -> bool:
    return record.fault is not None and not record.xml


def fetch_skipped(context: HarvestContext, client: Client, state: ListState, headers: Iterable[Page]) -> int:
    """Complete the round from the pages of ListIdentifiers, and say how many records that added to it.

    A record that cannot be fetched is set aside, but only where GetRecord is known to work for others.
    """
    fetched = failures_in_a_row = 0
    failed: list[Record] = []
    started, known_good = state.started, None
    for page in headers:
        started = started or page.date
        listed = {each.header.identifier: each for each in page.records if not each.anonymous}
        with context.store.read() as connection:
            seen = lists.seen_since(connection, state.key, state.round, listed)
        for identifier, record in listed.items():
            if identifier in seen:
                known_good = known_good if record.header.deleted else identifier
                continue
            if not record.header.deleted:
                record = fetch_listed(client, record.header, state.prefix, retries=1 if failures_in_a_row else None)
                failures_in_a_row = failures_in_a_row + 1 if never_arrived(record) else 0
                if failures_in_a_row > limits.FEW_RECORDS:
                    raise SourceError(f"{record.fault}.")
                if failures_in_a_row:
                    failed.append(record)
                    continue
                if record.header.deleted:
                    # Listed, but GetRecord says that it does not exist. The next full list settles a stored copy.
                    continue
                fetched += 1
            context.store_batch(state, [record])
            context.progress("harvest", state.received, page.announced_size)
    if failed and not fetched and (known_good is None or never_arrived(fetch(client, known_good, state.prefix))):
        raise SourceError(f"{failed[0].fault}.")
    state.started, state.token = started, None
    context.store_batch(state, failed)
    context.drop_error_placeholders(len(failed))
    return fetched


def retry_unfetched(context: HarvestContext, client: Client, state: ListState) -> None:
    """Ask again for what earlier runs could not get, since no incremental list will bring it."""
    with context.store.read() as connection:
        waiting = set_aside.never_arrived(connection, state.provider, limit=_RETRIED_PER_RUN)
        listed = lists.seen_since(connection, state.key, 0, waiting)
    for identifier, shown_in in listed.items():
        if shown_in < state.round:
            context.store_batch(state, [fetch(client, identifier, state.prefix, retries=0)])
