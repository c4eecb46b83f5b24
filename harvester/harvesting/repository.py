"""One run against an OAI-PMH provider."""

from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches

from harvester import formats
from harvester.config import limits
from harvester.errors import OaiError, RefusedError, SourceError
from harvester.harvesting import deletions, guard
from harvester.harvesting.context import HarvestContext
from harvester.harvesting.get_record import retry_unfetched
from harvester.harvesting.list_reader import ListReader
from harvester.harvesting.prefixes import follow_prefix_change
from harvester.harvesting.set_list import store_sets
from harvester.oai import Client, OaiSet
from harvester.store import lists, providers, sets
from nestor import setspec


def harvest_repository(context: HarvestContext) -> None:
    provider = context.provider
    with Client(provider.source, provider.access, stop=context.stop) as client:
        try:
            title = client.identify().name
            prefix = _prefix(context, client)
            with context.store.write() as connection:
                providers.update(connection, provider.name, title=title, source=client.url, prefix=prefix)
            listed = _read_sets(context, client)
            is_in_doubt = listed is not None and store_sets(context, listed, is_final=False)
            if context.request.is_partial:
                _read_window(context, client, prefix)
            elif any(reader.is_stale for reader in _read_lists(context, client, prefix)) and context.report.complete:
                _read_lists(context, client, prefix)
            if is_in_doubt:
                store_sets(context, listed or [], is_final=True)
        finally:
            context.report.repairs += client.repairs


def _prefix(context: HarvestContext, client: Client) -> str:
    if context.provider.prefix:
        return context.provider.prefix
    with context.store.read() as connection:
        state = providers.get(connection, context.provider.name)
    if state.prefix and state.source == client.url and state.linked_at:
        return state.prefix
    return next(iter(formats.by_richness(client.list_metadata_formats())), "oai_dc")


def _read_sets(context: HarvestContext, client: Client) -> list[OaiSet] | None:
    """Read on every run, since a renamed set changes no record. None if ListSets failed part-way."""
    try:
        return [each for each in client.list_sets() if each.spec.count(":") < limits.TREE_DEPTH]
    except RefusedError:
        raise
    except SourceError as error:
        with context.store.read() as connection:
            had_sets = bool(sets.listed(connection, context.provider.name))
            structure = providers.get(connection, context.provider.name).structure
        message = f"{error} The sets known before are kept." if had_sets else f"{error} Its sets have no names."
        # Some providers have never answered ListSets. That fails a run only if the hierarchy depends on sets.
        needs_sets = {context.provider.structure, structure} & {"nsm", "insm", "dspace", "atom"}
        if needs_sets or (structure is None and not isinstance(error, OaiError)):
            context.report.fail(message)
        else:
            context.report.warn(message)
        return None


def _read_window(context: HarvestContext, client: Client, prefix: str) -> None:
    wanted = context.request.set_spec
    if wanted:
        _check_set(context, wanted)
    scopes: list[str | None] = list(context.provider.sets) or [None]
    if wanted:
        scopes = [each for each in scopes if each is None or setspec.is_within(wanted, each)][:1]
        if not scopes:
            raise SourceError(f"The set {wanted!r} is not among this provider's `sets`.")
    for spec in scopes:
        _list_reader(context, client, prefix, spec).read_window()
    follow_prefix_change(context, client, prefix)
    if (verdict := guard.check_deletions(context, sees_all=False)).is_allowed:
        deletions.apply(context, verdict, ())
    else:
        deletions.hold(context, verdict)


def _read_lists(context: HarvestContext, client: Client, prefix: str) -> list[ListReader]:
    """Read each list, then check deletions over all of them, since a record may have moved between them."""
    queue: list[str | None] = list(dict.fromkeys(context.provider.sets)) or [None]
    finished: list[ListReader] = []
    for spec in queue:
        try:
            if spec:
                _check_set(context, spec)
            reader = _list_reader(context, client, prefix, spec)
            reader.read()
            retry_unfetched(context, client, reader.state)
        except RefusedError:
            raise
        except SourceError as error:
            context.report.fail(str(error))
            continue
        finished.append(reader)
        if spec:
            queue.extend(each for each in _subsets_to_ask_for(context, spec) if each not in queue)
    reconciled = _apply_deletions(context, client, finished, are_all=len(finished) == len(queue))
    for reader in finished:
        reader.close(absences_checked=reconciled)
    context.report.reconciled |= reconciled and all(reader.is_full for reader in finished)
    return finished


def _apply_deletions(context: HarvestContext, client: Client, finished: list[ListReader], *, are_all: bool) -> bool:
    """Delete the records that are gone. True if records missing from full lists were dealt with too."""
    states = [reader.state for reader in finished]
    full = [reader for reader in finished if reader.is_full and are_all]
    obsolete: set[int] = set()
    if are_all:
        with context.store.read() as connection:
            obsolete = {each.key for each in lists.of_provider(connection, context.provider.name)}
        obsolete -= {state.key for state in states}
    deletions.mark_missing(context, [reader.state for reader in full], obsolete)
    if len(states) > 1:
        deletions.confirm_tombstones(context, client, states)
    if states:
        follow_prefix_change(context, client, states[0].prefix)
    if not (verdict := guard.check_deletions(context, sees_all=are_all)).is_allowed:
        deletions.hold(context, verdict)
        return False
    for reader in full:
        if reader.is_unsure or not context.request.accept_deletions:
            deletions.confirm_missing(context, client, reader.state, is_unsure=reader.is_unsure)
    deletions.apply(context, verdict, obsolete)
    return are_all


def _list_reader(context: HarvestContext, client: Client, prefix: str, spec: str | None) -> ListReader:
    with context.store.write() as connection:
        state = lists.find_or_add(connection, context.provider.name, client.url, prefix, spec)
        others = [each for each in lists.of_provider(connection, context.provider.name) if each.key != state.key]
    # Records that came since from another source or in another format must all be fetched again.
    if any((each.source, each.prefix) != (state.source, state.prefix) for each in others) and not state.is_open:
        state = replace(state, reconciled_at=None)
    return ListReader(context, client, state)


def check_set(spec: str, listed: Iterable[str]) -> None:
    """Some providers answer an unknown set with everything, and some with nothing."""
    known = setspec.with_prefixes(listed)
    if spec not in known:
        nearest = "".join(f"; the nearest is {each!r}" for each in get_close_matches(spec, known, n=1))
        raise SourceError(f"The provider lists no set {spec!r}{nearest}.")


def _check_set(context: HarvestContext, spec: str) -> None:
    with context.store.read() as connection:
        check_set(spec, sets.listed(connection, context.provider.name))


def _subsets_to_ask_for(context: HarvestContext, spec: str) -> list[str]:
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
