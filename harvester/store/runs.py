"""The history of each provider's runs."""

from datetime import UTC, datetime
from typing import NamedTuple

from sqlalchemy import Connection, select

from harvester.report import Report
from harvester.store.schema import runs
from harvester.store.sql import to_json, update_all


class Run(NamedTuple):
    key: int
    started_at: datetime
    #: None while it runs, and for good if it was killed.
    finished_at: datetime | None
    report: Report


def start(connection: Connection, report: Report, *, label: str | None = None, key: int | None = None) -> int:
    """Begin a run, or go on with the one that has this key."""
    values = {"finished_at": None, "complete": False, "report": to_json(report.to_json())}
    if key is not None:
        connection.execute(runs.update().where(runs.c.key == key).values(values))
        return key
    row = runs.insert().values(provider=report.provider, label=label, started_at=datetime.now(UTC), **values)
    return int(connection.execute(row.returning(runs.c.key)).scalar_one())


def note_progress(connection: Connection, key: int, report: Report) -> None:
    update_all(connection, runs, [{"key": key, "report": to_json(report.to_json())}], key="key")


def save(connection: Connection, key: int, report: Report) -> None:
    """Each stage saves the report as it ends."""
    values = {
        "finished_at": datetime.now(UTC),
        "complete": report.complete,
        "report": to_json(report.to_json()),
    }
    connection.execute(runs.update().where(runs.c.key == key).values(values))


def latest(connection: Connection, provider: str, *, limit: int = 1, only_complete: bool = False) -> list[Run]:
    """Newest first."""
    query = select(runs).where(runs.c.provider == provider).order_by(runs.c.key.desc()).limit(limit)
    rows = connection.execute(query.where(runs.c.complete) if only_complete else query)
    return [Run(row.key, row.started_at, row.finished_at, Report.from_json(row.report)) for row in rows]


def labelled(connection: Connection, provider: str, label: str) -> Run | None:
    row = connection.execute(select(runs).filter_by(provider=provider, label=label)).first()
    return Run(row.key, row.started_at, row.finished_at, Report.from_json(row.report)) if row else None
