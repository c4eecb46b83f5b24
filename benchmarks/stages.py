"""Where a first harvest spends its time, stage by stage."""

import os
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from unittest.mock import patch

from sqlalchemy import Connection
from sqlalchemy.engine.default import DefaultDialect

from aggregator import settings
from aggregator.pipeline import Pipeline
from aggregator.services import Services
from benchmarks import generated_archive
from benchmarks.common import table, workplace

_RECORDS = 100_000
_spent: Counter[str] = Counter()


def in_sqlite(function: Callable[..., None]) -> Callable[..., None]:
    def timed(*arguments: object) -> None:
        start = time.thread_time()
        function(*arguments)
        _spent["sqlite"] += time.thread_time() - start

    return timed


def clocks() -> list[float]:
    own, ended = time.thread_time(), os.times()
    others, workers = time.process_time() - own, ended.children_user + ended.children_system
    return [time.perf_counter(), _spent["sqlite"], own - _spent["sqlite"], others, workers]


def main() -> None:
    rows = []
    with workplace(f"archive-{_RECORDS}") as folder, tempfile.TemporaryDirectory() as home:
        generated_archive.write_archive(folder / "pages", _RECORDS)
        with (
            generated_archive.serving(folder / "pages") as url,
            patch.object(Connection, "commit", in_sqlite(Connection.commit)),
            patch.object(DefaultDialect, "do_execute", in_sqlite(DefaultDialect.do_execute)),
        ):
            settings.add_provider(Path(home), "p", {"source": url})
            with Services(settings.load(Path(home), environ={})) as services:
                pipeline, runs = Pipeline(services), []
                for name, stage in {
                    "Harvest": lambda: runs.append(pipeline.harvest("p")),
                    "Link": lambda: pipeline.link(runs[0]),
                    "Index": lambda: pipeline.index(runs),
                }.items():
                    before = clocks()
                    stage()
                    rows.append([name, *(f"{end - start:.1f}" for start, end in zip(before, clocks(), strict=True))])
    assert runs[0].report.indexed > _RECORDS
    table(["Stage", "Seconds", "CPU in SQLite", "Rest of the main thread", "Other threads", "Workers"], rows)


if __name__ == "__main__":
    main()
