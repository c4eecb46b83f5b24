"""Whether the raw records, the trees and the index all say the same."""

from collections import defaultdict
from collections.abc import Sequence

from aggregator.errors import not_in_settings
from aggregator.services import Services, provider_lock
from aggregator.sources import provider_of
from harvester.errors import BusyError
from harvester.linking import audit
from harvester.store import providers
from indexer import indexing

_LOCK_TIMEOUT = 1.0


class Disagreement(str):
    """A fault that linking and indexing everything again mends. The other sentences say themselves what to do."""


def check(services: Services, names: Sequence[str]) -> list[str]:
    """A sentence for each kind of fault. It changes nothing."""
    settings, store = services.settings, services.store
    faults: list[str] = []
    busy = set()
    for name in names:
        if own := settings.providers.get(name):
            try:
                with store.lock(provider_lock(name), timeout=_LOCK_TIMEOUT), store.read() as connection:
                    found = audit(connection, provider_of(settings, name, own))
                    faults += [Disagreement(f"{name}: {fault}") for fault in found]
            except BusyError as error:
                busy.add(name)
                faults.append(f"{name}: Its records were not checked. {error} Check again when that has ended.")
        elif name in settings.broken:
            with store.read() as connection:
                if name in providers.every(connection):
                    faults.append(f"{name}: Its records were not checked. {settings.broken[name]}")
        else:
            faults.append(f"{name}: {not_in_settings(name)}")
    with store.lock(indexing.LOCK):
        engine = services.engine
        if damage := engine.find_damage():
            return [*faults, f"The index is damaged: {damage}. `nestor index` builds it anew."]
        if engine.is_shared:
            indexing.refuse_foreign(store, engine, engine.label())
        return faults + _check_index(services, [name for name in names if name not in busy])


def _check_index(services: Services, names: Sequence[str]) -> list[str]:
    documents = indexing.all_documents(services.store)
    if not indexing.is_current(services.store, services.engine.label()):
        fault = "The index is missing, or was not built from this store by this release. `nestor index` builds it."
        return [fault] if any(documents) else []
    indexed = dict(services.engine.digests())
    faults = []
    if copies := services.engine.count() - len(indexed):
        faults.append(f"The index holds {copies:,} documents twice.")
    wrong = defaultdict(list)
    for document in documents:
        digest = indexed.pop(document.id, None)
        if digest != document.fields["digest"] and document.node.provider in names:
            wrong[document.node.provider, "missing from" if digest is None else "out of date in"].append(document.id)
    faults += [
        f"{name}: {len(ids):,} nodes are {how} the index, such as {ids[0]}." for (name, how), ids in wrong.items()
    ]
    if indexed:
        faults.append(f"The index holds {len(indexed):,} documents that are no nodes, such as {next(iter(indexed))}.")
    return [Disagreement(fault) for fault in faults]
