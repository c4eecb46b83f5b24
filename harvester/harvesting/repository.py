"""One run against an OAI-PMH provider."""

from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches

from harvester import formats
from harvester.config import limits
from harvester.errors import OaiError, RefusedError, SourceError
from harvester.harvesting import deletions, guard
from harvester.harvesting.get_record import retry_unfetched
from harvester.harvesting.list_reader import Listing
from harvester.harvesting.prefixes import follow_respelling
from harvester.harvesting.run import Run
from harvester.harvesting.set_list import store_sets
from harvester.oai import Client, OaiSet
from harvester.store import lists, providers, sets
from nestor import setspec


def harvest_repository(run: Run) -> None:
    provider = run.provider
    with Client(provider.source, provider.access, stop=run.stop) as client:
        try:
            title = client.identify().name
            prefix = _prefix(run, client)
            with run.store.write() as connection:
                providers.update(connection, provider.name, title=title, source=client.url, prefix=prefix)
            listed = _read_sets(run, client)
            is_in_doubt = listed is not None and store_sets(run, listed, is_final=False)
            if run.request.is_partial:
                _read_window(run, client, prefix)
            elif any(listing.is_stale for listing in _read_lists(run, client, prefix)) and run.report.complete:
                _read_lists(run, client, prefix)
            if is_in_doubt:
                store_sets(run, listed or [], is_final=True)
        finally:
            run.report.repairs += client.repairs


def _prefix(run: Run, client: Client) -> str:
    if run.provider.prefix:
        return run.provider.prefix
    with run.store.read() as connection:
        state = providers.get(connection, run.provider.name)
    if state.prefix and state.source == client.url and state.linked_at:
        return state.prefix
    return next(iter(formats.by_richness(client.list_metadata_formats())), "oai_dc")


def _read_sets(run: Run, client: Client) -> list[OaiSet] | None:
    """Read on every run, since a renamed set changes no record. A part never replaces the whole."""
    try:
        return [each for each in client.list_sets() if each.spec.count(":") < limits.TREE_DEPTH]
    except RefusedError:
        raise
    except SourceError as error:
        with run.store.read() as connection:
            had_sets = bool(sets.listed(connection, run.provider.name))
            structure = providers.get(connection, run.provider.name).structure
        message = f"{error} The sets known before are kept." if had_sets else f"{error} Its sets have no names."
        # Some providers have never answered ListSets. That fails a run only where context hangs on it.
        needs_sets = {run.provider.structure, structure} & {"nsm", "insm", "dspace", "atom"}
        if needs_sets or (structure is None and not isinstance(error, OaiError)):
            run.report.fail(message)
        else:
            run.report.warn(message)
        return None


def _read_window(run: Run, client: Client, prefix: str) -> None:
    wanted = run.request.set_spec
    if wanted:
        _check_set(run, wanted)
    scopes: list[str | None] = list(run.provider.sets) or [None]
    if wanted:
        scopes = [each for each in scopes if each is None or setspec.is_within(wanted, each)][:1]
        if not scopes:
            raise SourceError(f"The set {wanted!r} is not among this provider's `sets`.")
    for spec in scopes:
        _listing(run, client, prefix, spec).read_window()
    follow_respelling(run, client, prefix)
    if (verdict := guard.weigh(run, sees_all=False)).is_allowed:
        deletions.apply(run, verdict, ())
    else:
        deletions.hold(run, verdict)


def _read_lists(run: Run, client: Client, prefix: str) -> list[Listing]:
    """Read each list, then weigh deletions over all of them, since a record may have moved between them."""
    queue: list[str | None] = list(dict.fromkeys(run.provider.sets)) or [None]
    finished: list[Listing] = []
    for spec in queue:
        try:
            if spec:
                _check_set(run, spec)
            listing = _listing(run, client, prefix, spec)
            listing.read()
            retry_unfetched(run, client, listing.state)
        except RefusedError:
            raise
        except SourceError as error:
            run.report.fail(str(error))
            continue
        finished.append(listing)
        if spec:
            queue.extend(each for each in _subsets_to_ask_for(run, spec) if each not in queue)
    reconciled = _settle(run, client, finished, are_all=len(finished) == len(queue))
    for listing in finished:
        listing.close(absences_weighed=reconciled)
    run.report.reconciled |= reconciled and all(listing.is_full for listing in finished)
    return finished


def _settle(run: Run, client: Client, finished: list[Listing], *, are_all: bool) -> bool:
    """Delete what is gone, and say whether absences were part of that."""
    states = [listing.state for listing in finished]
    full = [listing for listing in finished if listing.is_full and are_all]
    obsolete: set[int] = set()
    if are_all:
        with run.store.read() as connection:
            obsolete = {each.key for each in lists.of_provider(connection, run.provider.name)}
        obsolete -= {state.key for state in states}
    deletions.mark_missing(run, [listing.state for listing in full], obsolete)
    if len(states) > 1:
        deletions.confirm_tombstones(run, client, states)
    if states:
        follow_respelling(run, client, states[0].prefix)
    if not (verdict := guard.weigh(run, sees_all=are_all)).is_allowed:
        deletions.hold(run, verdict)
        return False
    for listing in full:
        if listing.is_unsure or not run.request.accept_deletions:
            deletions.confirm_missing(run, client, listing.state, is_unsure=listing.is_unsure)
    deletions.apply(run, verdict, obsolete)
    return are_all


def _listing(run: Run, client: Client, prefix: str, spec: str | None) -> Listing:
    with run.store.write() as connection:
        state = lists.find_or_add(connection, run.provider.name, client.url, prefix, spec)
        others = [each for each in lists.of_provider(connection, run.provider.name) if each.key != state.key]
    # Records that came since from another source or in another format must all be fetched again.
    if any((each.source, each.prefix) != (state.source, state.prefix) for each in others) and not state.is_open:
        state = replace(state, reconciled_at=None)
    return Listing(run, client, state)


def check_set(spec: str, listed: Iterable[str]) -> None:
    """Some providers answer an unknown set with everything, and some with nothing."""
    known = setspec.with_prefixes(listed)
    if spec not in known:
        nearest = "".join(f"; the nearest is {each!r}" for each in get_close_matches(spec, known, n=1))
        raise SourceError(f"The provider lists no set {spec!r}{nearest}.")


def _check_set(run: Run, spec: str) -> None:
    with run.store.read() as connection:
        check_set(spec, sets.listed(connection, run.provider.name))


def _subsets_to_ask_for(run: Run, spec: str) -> list[str]:
    """The direct subsets of a set whose own list seems to leave their records out."""
    name = run.provider.name
    with run.store.read() as connection:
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
