"""Storing a provider's ListSets without losing the names of divisions to a list that came empty or cut short."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from sqlalchemy import Connection

from harvester.config import limits
from harvester.config.options import Provider
from harvester.harvesting.context import HarvestContext
from harvester.oai import OaiSet
from harvester.store import providers, sets
from nestor import setspec


def store_sets(context: HarvestContext, listed: Sequence[OaiSet], *, is_final: bool) -> bool:
    """True if some old sets or names were kept. In that case call again with `is_final` after the records."""
    name = context.provider.name
    with context.store.write() as connection:
        old = {} if context.request.accept_deletions else sets.listed(connection, name)
        kept = _to_keep(connection, context.provider, old, listed)
        unnamed = {each.spec for each in listed if not each.name and each.spec in old and old[each.spec].name}
        named = [replace(each, name=old[each.spec].name) if each.spec in unnamed else each for each in listed]
        sets.replace(connection, name, _merged(named, old, kept))
    if is_final and (count := len(kept) + len(unnamed)):
        context.report.warn(
            f"ListSets no longer names {count:,} of {len(old):,} sets, so their names were kept. "
            f"If they are really gone, run `nestor harvest {name} --accept-deletions`."
        )
    return bool(kept or unnamed)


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
