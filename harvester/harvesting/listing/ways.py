"""Finding another way to a list that a provider does not give plainly, with a request or two for each."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

from harvester.errors import OaiError, RejectedError, SourceError
from harvester.harvesting.get_record import fetch, never_arrived
from harvester.harvesting.listing.parts import FINAL_ERRORS, sets_in_order
from harvester.harvesting.listing.set_list import SetList
from harvester.harvesting.memory import PLAIN, Way
from harvester.oai import Client, Page
from harvester.oai.client import ListVerb, Selection

_BY_SET = Way(by_set=True)
# Windows take the fewest requests. Sets come last, since they miss the records that are in none.
_SINGLE_WAYS = [Way(by_dates=True), Way(one_by_one=True), _BY_SET]
_MIXED_WAYS = [
    Way(one_by_one=True, by_set=True),
    Way(one_by_one=True, by_dates=True),
    Way(by_set=True, by_dates=True),
    Way(one_by_one=True, by_set=True, by_dates=True),
]
_TRIED_SETS = 20
_TRIED_RECORDS = 3
_FAILED_SETS = 2


def verb_of(way: Way) -> ListVerb:
    return "ListIdentifiers" if way.one_by_one else "ListRecords"


def working_ways(
    client: Client, selection: Selection, sets: SetList, error: SourceError | None, known: Way | None
) -> Iterator[Way]:
    """The ways that pass a trial. `error` is what the plain list failed with, or None if that was empty."""
    for way in _worth_trying(selection, error, known):
        if way != known and not (way.by_set and selection.set_spec) and _works(client, way, selection, sets):
            yield way


def _worth_trying(selection: Selection, error: SourceError | None, known: Way | None) -> list[Way]:
    is_full = not (selection.since or selection.until)
    if error is None:
        return [_BY_SET, Way(one_by_one=True)] if is_full and not selection.set_spec else []
    ways = _SINGLE_WAYS + _MIXED_WAYS
    if isinstance(error, OaiError) and error.codes & {"cannotDisseminateFormat", "noSetHierarchy"}:
        return []
    if isinstance(error, RejectedError):
        return ways
    # A mere failure may pass, or come from one bad record, which narrower windows would be slow to get round.
    if not is_full:
        return []
    return sorted((way for way in ways if not (way.by_set and known == PLAIN)), key=Way(one_by_one=True).__ne__)


def _works(client: Client, way: Way, selection: Selection, sets: SetList) -> bool:
    yesterday = client.date - timedelta(days=1) if way.by_dates else None
    specs = sets_in_order(sets)
    failures = 0
    for spec in specs[:: len(specs) // _TRIED_SETS + 1] if way.by_set else [selection.set_spec]:
        trial = replace(selection, set_spec=spec, since=yesterday, until=yesterday)
        try:
            page = next(client.pages(verb_of(way), trial, is_trial=True))
        except FINAL_ERRORS:
            raise
        except SourceError:
            if (failures := failures + 1) == _FAILED_SETS:
                break
            continue
        # Only a window is expected to be empty.
        if way.by_dates or page.records or page.token:
            return not way.one_by_one or _can_get_records(client, page, selection.prefix)
    return False


def _can_get_records(client: Client, page: Page, prefix: str) -> bool:
    live = [each.header.identifier for each in page.records if not each.header.deleted][:_TRIED_RECORDS]
    return not live or any(not never_arrived(fetch(client, each, prefix, retries=0)) for each in live)
