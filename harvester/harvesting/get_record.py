"""Fetching with GetRecord what a list of records did not deliver."""

from harvester.config import limits
from harvester.errors import OaiError, RefusedError, SourceError
from harvester.harvesting.context import HarvestContext
from harvester.oai import Client, Header, Record
from harvester.oai.client import Selection
from harvester.store import lists, set_aside
from harvester.store.lists import ListState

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


def never_arrived(record: Record) -> bool:
    return record.fault is not None and not record.xml


def fetch_skipped(context: HarvestContext, client: Client, state: ListState, selection: Selection) -> int:
    """Complete the round from ListIdentifiers, and say how many records that added to it.

    A record that cannot be fetched is set aside, but only where GetRecord is known to work for others.
    """
    fetched = failures_in_a_row = 0
    failed: list[Record] = []
    started, known_good = state.started, None
    for page in client.pages("ListIdentifiers", selection):
        started = started or page.date
        listed = {each.header.identifier: each for each in page.records if not each.anonymous}
        with context.store.read() as connection:
            seen = lists.seen_since(connection, state.key, state.round, listed)
        for identifier, record in listed.items():
            if identifier in seen:
                known_good = known_good if record.header.deleted else identifier
                continue
            if not record.header.deleted:
                record = fetch(client, identifier, state.prefix, retries=1 if failures_in_a_row else None)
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
