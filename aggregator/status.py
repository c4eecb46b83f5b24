"""How each provider stands, from the store alone."""

from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

import orjson
from sqlalchemy import Connection

from aggregator.services import Services, provider_lock
from aggregator.settings import Settings
from aggregator.settings.model import next_tick
from aggregator.sources import provider_of
from harvester import linking
from harvester.errors import BusyError
from harvester.store import Store, nodes, pending, providers, records, runs, set_aside, unlinked
from harvester.store.providers import ProviderState
from harvester.store.runs import Run
from harvester.store.set_aside import SetAside
from indexer import indexing

State = Literal[
    "ok", "stale", "failed", "running", "interrupted", "incomplete", "never run", "bad setting", "not in settings"
]

_HISTORY = 30
# A run is late only once it has had time to finish.
_GRACE = timedelta(hours=6)


@dataclass(frozen=True)
class ProviderStatus:
    name: str
    state: State
    title: str | None
    source: str | None
    schedule: str | None
    prefix: str | None
    structure: str | None
    records: int
    nodes: int
    #: Records waiting to be linked, and nodes waiting to be indexed.
    unlinked: int
    unindexed: int
    last_success: datetime | None
    #: When the run that should have followed it was due, if that is long past.
    overdue_since: datetime | None
    #: Over all of `runs`.
    repairs: Counter[str]
    #: Newest first.
    runs: list[Run]
    problems: list[str]
    findings: list[str]
    set_aside_count: int
    set_aside: list[SetAside]

    def to_json(self) -> dict[str, Any]:
        history = [
            {"started_at": run.started_at, "finished_at": run.finished_at, **run.report.to_json()}
            | {"complete": run.went_well}
            for run in self.runs
        ]
        values = {name: value for name, value in vars(self).items() if name != "name"}
        return {
            "provider": self.name,
            **values,
            "runs": history,
            "set_aside": [e._asdict() for e in self.set_aside],
        }


def statuses(services: Services, *, most_set_aside: int | None = None) -> list[ProviderStatus]:
    names = services.provider_names()
    with services.store.read() as connection:
        unindexed = pending.counts(connection)
        return [_status(services, connection, name, unindexed.get(name, 0), most_set_aside) for name in names]


def _status(
    services: Services, connection: Connection, name: str, unindexed: int, most_set_aside: int | None
) -> ProviderStatus:
    settings = services.settings
    own, stored = settings.providers.get(name), providers.get(connection, name)
    history = runs.latest(connection, name, limit=_HISTORY)
    success = runs.last_success(connection, name)
    due = next_tick(own.schedule, success) if own and success else None
    overdue = due if due and due + _GRACE < datetime.now(UTC) else None
    recent, waiting = runs.since_last_whole(connection, name), unlinked.count(connection, name)
    problems = list(dict.fromkeys(error for run in recent for error in run.report.errors))
    state: State
    if own is None:
        state = "bad setting" if name in settings.broken else "not in settings"
        problems = [settings.broken.get(name, "Its records are still published: `nestor remove` removes them.")]
    elif not history:
        state = "never run"
    elif recent[0].finished_at is None and _is_held(services.store, provider_lock(name)):
        state = "running"
    elif faulty := next((run for run in recent if not (run.finished_at and run.report.complete)), None):
        state = "failed" if faulty.finished_at else "interrupted"
    elif not all(run.went_well for run in recent) or waiting or unindexed or _is_link_due(settings, stored):
        is_at_work = _is_held(services.store, provider_lock(name)) or _is_held(services.store, indexing.LOCK)
        state = "running" if is_at_work else "incomplete"
        problems = [] if is_at_work else ["Not all of it has been linked and indexed: `nestor index` does that."]
    elif recent[-1].report.partial:
        state, problems = "incomplete", [f"Only a set or some dates were harvested: `nestor harvest {name}` gets all."]
    else:
        state = "stale" if overdue else "ok"
    return ProviderStatus(
        name=name,
        state=state,
        title=stored.title,
        source=own.source if own else stored.source,
        schedule=own.schedule if own else None,
        prefix=stored.prefix,
        structure=stored.structure,
        records=records.count(connection, name),
        nodes=nodes.count(connection, name),
        unlinked=waiting,
        unindexed=unindexed,
        last_success=success,
        overdue_since=overdue,
        repairs=sum((run.report.repairs for run in history), Counter()),
        runs=history,
        problems=problems,
        findings=orjson.loads(stored.findings or "[]"),
        set_aside_count=set_aside.count(connection, name),
        set_aside=set_aside.listed(connection, name, limit=most_set_aside),
    )


def _is_link_due(settings: Settings, stored: ProviderState) -> bool:
    return linking.is_due(stored, provider_of(settings, stored.name, settings.provider(stored.name)))


def _is_held(store: Store, lock: str) -> bool:
    try:
        with store.lock(lock, patience=0):
            return False
    except BusyError:
        return True
