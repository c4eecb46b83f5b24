"""Keeping a provider's sets, without losing the names of divisions to a list that came empty or cut short."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from sqlalchemy import Connection

from harvester.config import limits
from harvester.config.options import Provider
from harvester.errors import EndlessListError
from harvester.harvesting.context import HarvestContext
from harvester.harvesting.listing import SetList, read_set_list
from harvester.oai import Client, OaiSet
from harvester.store import providers, sets
from nestor import setspec

#: Pages of ListSets that are read where only some sets are wanted, and where the list has been seen not to end.
PAGES_FOR_CHOSEN_SETS = 1000
_PAGES_OF_ENDLESS_LIST = 20


def read_sets(context: HarvestContext, client: Client) -> SetList:
    """Read on every run, since a renamed set changes no record."""
    provider, learned = context.provider, context.memory.learned
    with context.store.read() as connection:
        had_sets = bool(sets.listed(connection, provider.name))
        structure = providers.get(connection, provider.name).structure
    was_whole = had_sets and not learned.set_list_fault
    max_pages = PAGES_FOR_CHOSEN_SETS if provider.sets and not was_whole else limits.SET_PAGES
    if learned.set_list_fault == "endless" and not context.request.full:
        max_pages = _PAGES_OF_ENDLESS_LIST
    found = read_set_list(client, max_pages=max_pages, is_trial=bool(learned.set_list_fault))
    if not found.fault:
        learned.set_list_fault = None
    elif not was_whole:
        learned.set_list_fault = "endless" if isinstance(found.fault, EndlessListError) else "broken"
        context.report.warn(f"{found.fault} Its sets may have no names.")
    else:
        # Some providers have never answered ListSets. One that stops fails a run, if the hierarchy depends on it.
        needs_sets = not provider.sets and {provider.structure, structure} & {"nsm", "insm", "dspace", "atom"}
        (context.report.fail if needs_sets else context.report.warn)(f"{found.fault} The sets known before are kept.")
    context.memory.save()
    return found


def store_sets(context: HarvestContext, found: SetList, *, is_final: bool) -> bool:
    """True if the outcome depends on the records. In that case call again with `is_final` after them."""
    name, listed = context.provider.name, found.sets
    if found.fault:
        store_needed_sets(context, listed)
        return True
    with context.store.write() as connection:
        old = {} if context.request.accept_deletions else sets.listed(connection, name)
        kept = _to_keep(connection, context.provider, old, listed)
        unnamed = {each.spec for each in listed if not each.name and each.spec in old and old[each.spec].name}
        named = [replace(each, name=old[each.spec].name) if each.spec in unnamed else each for each in listed]
        sets.replace(connection, name, _merged(named, old, kept))
    found.former = kept
    if is_final and (count := len(kept) + len(unnamed)):
        context.report.warn(
            f"ListSets no longer names {count:,} of {len(old):,} sets, so their names were kept. "
            f"If they are really gone, run `nestor harvest {name} --accept-deletions`."
        )
    return bool(kept or unnamed)


def store_needed_sets(context: HarvestContext, listed: Sequence[OaiSet]) -> None:
    """From a list that is not whole, take the sets that are chosen or that records are in, and drop none."""
    provider = context.provider
    with context.store.write() as connection:
        old = sets.listed(connection, provider.name)
        in_use = [spec for each in sets.in_use(connection, provider.name) for spec in each.specs]
        needed = {*old, *setspec.with_prefixes([*in_use, *provider.sets])}
        taken = {
            each.spec: each
            for each in listed
            if each.spec in needed or any(setspec.is_within(each.spec, chosen) for chosen in provider.sets)
            if each.name or each.spec not in old
        }
        sets.replace(connection, provider.name, list((old | taken).values()))


def _to_keep(
    connection: Connection, provider: Provider, old: Mapping[str, OaiSet], listed: Sequence[OaiSet]
) -> set[str]:
    dropped = old.keys() - {each.spec for each in listed}
    if not dropped:
        return set()
    headers = [each.specs for each in sets.in_use(connection, provider.name)]
    if providers.get(connection, provider.name).structure == "insm":
        # An INS-M header need not be sent again when a leaf goes, so it may name sets that are really gone.
        headers = [specs for specs in headers if dropped.issuperset(specs)]
    in_use = dropped.intersection(setspec.with_prefixes(spec for specs in headers for spec in specs))
    is_much_shorter = len(dropped) > limits.FEW_RECORDS and 2 * len(listed) < len(old)
    if is_much_shorter and provider.max_deletions < 1:
        return dropped
    return dropped if in_use and (is_much_shorter or not listed) else in_use


def _merged(listed: Sequence[OaiSet], old: Mapping[str, OaiSet], kept: set[str]) -> list[OaiSet]:
    """Each kept set follows the one that it followed before, since the order of the list is that of the divisions."""
    present = {each.spec for each in listed}
    following: dict[str | None, list[OaiSet]] = {}
    before = None
    for spec, each in old.items():
        if spec in kept:
            following.setdefault(before, []).append(each)
        elif spec in present:
            before = spec
    return [*following.get(None, ()), *(each for own in listed for each in (own, *following.get(own.spec, ())))]
