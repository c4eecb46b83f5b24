"""Removing records: those with a tombstone, and those that a complete list no longer holds."""

from collections.abc import Collection, Sequence

from harvester.config import limits
from harvester.harvesting.context import HarvestContext
from harvester.harvesting.get_record import belongs, fetch, never_arrived
from harvester.harvesting.guard import Verdict
from harvester.oai import Client, Header, Record
from harvester.store import held, lists, records, set_aside
from harvester.store.lists import ListState


def mark_missing(context: HarvestContext, full: Sequence[ListState], obsolete: Collection[int]) -> None:
    """Mark as missing the records absent from the `full` lists, and all records of the `obsolete` lists."""
    with context.store.write() as connection:
        for state in full:
            lists.mark_missing(connection, state.key, before_round=state.round)
        for key in obsolete:
            lists.mark_missing(connection, key)


def confirm_missing(
    context: HarvestContext, client: Client, state: ListState, *, is_unsure: bool, mark: str = lists.MISSING
) -> None:
    """Ask for each missing record by name: lists skip records when their pages shift.

    Where GetRecord gives no answer, the record is deleted only if the list looked complete. With `lists.DELETED` as
    the `mark`, the records that have a tombstone are asked for.
    """
    after, unanswered, kept = "", 0, 0
    while True:
        with context.store.read() as connection:
            batch = lists.marked(connection, state.key, mark, after=after, limit=500)
            stored = records.summaries(connection, state.provider, batch)
        if not batch:
            break
        after = batch[-1]
        spared = []
        for identifier in stored:
            record = Record(Header(identifier), fault="not asked for")
            if unanswered <= limits.FEW_RECORDS:
                record = fetch(client, identifier, state.prefix, retries=1)
            unanswered = unanswered + 1 if never_arrived(record) else 0
            if unanswered and is_unsure:
                spared.append(identifier)
            elif not unanswered and not record.header.deleted and belongs(record.header, state.set_spec):
                context.store_batch(state, [record])
        with context.store.write() as connection:
            lists.note(connection, state, dict.fromkeys(spared, False))
        kept += len(spared)
    if kept:
        context.report.warn(f"{kept:,} records are absent from a list that seems incomplete, and were kept.")


def confirm_tombstones(context: HarvestContext, client: Client, states: Sequence[ListState]) -> None:
    """A tombstone in one set's list may mean that the record left that set, or that it left them all."""
    with context.store.read() as connection:
        undecided = lists.deleted_but_held(connection, context.provider.name)
    for identifier in undecided:
        if fetch(client, identifier, states[0].prefix, retries=1).header.deleted:
            with context.store.write() as connection:
                for state in states:
                    lists.note(connection, state, {identifier: True})


def apply(context: HarvestContext, verdict: Verdict, obsolete: Collection[int]) -> None:
    """Remove what the guard allows, and let shrunken finding aids replace the stored ones."""
    name = context.provider.name
    with context.store.write() as connection:
        lists.spare(connection, name, verdict.unmounted)
        deleted = records.delete(connection, name, lists.withdrawn(name))
        set_aside.clear(connection, name, lists.withdrawn(name))
        held.clear(connection, name, lists.withdrawn(name))
        lists.forget_gone(connection, name)
        lists.drop(connection, obsolete)
    context.report.deleted += deleted
    _store_shrunken(context, verdict)


def _store_shrunken(context: HarvestContext, verdict: Verdict) -> None:
    name = context.provider.name
    with context.store.read() as connection:
        shrunken = sorted(held.listed(connection, name).keys() - verdict.held)
    for identifier in shrunken:
        with context.store.write() as connection:
            record = held.load(connection, name, identifier)
            records.put(connection, name, [record], are_files=context.are_files)
            held.clear(connection, name, [identifier])
        context.report.changed += 1


def hold(context: HarvestContext, verdict: Verdict) -> None:
    """Tombstones wait for the next run. Absences are forgotten, since the next full list may differ."""
    with context.store.write() as connection:
        lists.unmark_missing(connection, context.provider.name)
    _store_shrunken(context, verdict)
