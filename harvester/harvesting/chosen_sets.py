"""The sets that an operator has chosen: whether the provider has them, and which of their subsets to ask for too."""

from dataclasses import replace
from difflib import get_close_matches

from harvester.errors import OaiError, RejectedError, SourceError
from harvester.harvesting.context import HarvestContext
from harvester.harvesting.get_record import belongs
from harvester.harvesting.listing import Lister, PartPage
from harvester.harvesting.listing.parts import FINAL_ERRORS
from harvester.harvesting.listing.ways import verb_of
from harvester.harvesting.memory import PLAIN
from harvester.oai import Header, Page
from harvester.oai.client import Selection
from harvester.store import lists, sets
from nestor import setspec

_NO_SUCH_SET = "nestor-no-such-set"


class UnknownSetError(RejectedError):
    """ListSets does not show a set, and the provider has no records for it either."""


def check_set(lister: Lister, selection: Selection) -> None:
    """Try a set that ListSets does not show. Some providers answer an unknown set with everything."""
    spec = selection.set_spec
    if spec is None or any(setspec.is_within(each, spec) for each in lister.sets.specs):
        return
    try:
        page = lister.first_page(selection)
    except RejectedError as error:
        if isinstance(error, OaiError) and "cannotDisseminateFormat" in error.codes:
            raise
        raise _unknown(lister, spec, "rejects it", f" {error}") from error
    if page is None:
        # A set that records were harvested from may have been emptied, which the list then shows.
        if spec not in lister.sets.former:
            raise _unknown(lister, spec, "has no records in it")
        return
    headers, for_any_set = _live(page), _answer_to_unknown_set(lister, selection, page)
    if for_any_set and any(belongs(each, spec) for each in headers):
        lister.unknown_sets.add(spec)
    elif {each.identifier for each in headers} == for_any_set:
        raise _unknown(lister, spec, "answers it with records that are not in it")


def _answer_to_unknown_set(lister: Lister, selection: Selection, page: Page) -> set[str]:
    """The identifiers that the request for `page` brings when it names a set that cannot exist.

    Headers alone do not tell: a set may be a query, or a description in AtoM, which no header names.
    """
    way, trial = PLAIN, replace(selection, set_spec=_NO_SUCH_SET)
    if isinstance(page, PartPage):
        way, trial = page.cursor.way, replace(trial, since=page.cursor.since, until=page.cursor.until)
    try:
        return {each.identifier for each in _live(next(lister.client.pages(verb_of(way), trial, is_trial=True)))}
    except FINAL_ERRORS:
        raise
    except SourceError:
        return set()


def _live(page: Page) -> list[Header]:
    return [each.header for each in page.records if not each.header.deleted]


def _unknown(lister: Lister, spec: str, outcome: str, more: str = "") -> UnknownSetError:
    """People also type a set's name for its setSpec."""
    specs = {each.name.casefold(): each.spec for each in lister.sets.sets if each.name}
    specs |= {each.casefold(): each for each in setspec.with_prefixes(lister.sets.specs)}
    nearest = "".join(f"; the nearest is {specs[each]!r}" for each in get_close_matches(spec.casefold(), specs, n=1))
    return UnknownSetError(f"The provider lists no set {spec!r}, and {outcome}{nearest}.{more}")


def subsets_to_ask_for(context: HarvestContext, spec: str) -> list[str]:
    """The direct subsets of a set whose own list seems to leave their records out."""
    name = context.provider.name
    with context.store.read() as connection:
        subsets = [
            each
            for each in setspec.with_prefixes(sets.listed(connection, name))
            if setspec.without_last_segment(each) == spec
        ]
        if not subsets:
            return []
        needed_before = any(
            (each.set_spec or "").startswith(f"{spec}:") and lists.has_sightings(connection, each.key)
            for each in lists.of_provider(connection, name)
        )
        delivered = any(named.startswith(f"{spec}:") for each in sets.in_use(connection, name) for named in each.specs)
    return subsets if needed_before or not delivered else []
