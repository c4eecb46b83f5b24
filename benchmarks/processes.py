"""Timing whole processes."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

import psutil

from aggregator import settings

NESTOR = str(Path(sys.executable).with_name("nestor"))
_PEERS = str(Path(__file__).with_name("peers.py"))


class Cost(NamedTuple):
    seconds: float
    #: The peak of resident memory, with that of the processes that it started.
    megabytes: float
    output: str = ""


def environment(home: Path, **variables: str) -> dict[str, str]:
    """No setting of whoever runs this, and bytecode is kept as it is in an installed package."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("NESTOR_", "PYTHONDONT"))}
    return kept | {"NESTOR_HOME": str(home), "no_proxy": "127.0.0.1"} | variables


def timed(command: list[str], home: Path, **variables: str) -> Cost:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        # Or this process would wait for the disk to take what the one before it wrote.
        os.sync()
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=home, env=environment(home, **variables), stdout=output, stderr=errors)
        ended, peaks = threading.Event(), [0]
        threading.Thread(target=_watch, args=(process.pid, ended, peaks), daemon=True).start()
        status = process.wait()
        seconds = time.perf_counter() - start
        ended.set()
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"{command} failed: {errors.read()}")
        return Cost(seconds, max(peaks) / 2**20, output.read())


def _watch(pid: int, ended: threading.Event, peaks: list[int]) -> None:
    while not ended.wait(0.25):
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            peaks.append(sum(each.memory_info().rss for each in [process, *process.children()]))


def harvest(home: Path, sources: Mapping[str, object], *flags: str, added: int) -> Cost:
    """A first harvest, which must bring so many records from each source."""
    for name, source in sources.items():
        settings.add_provider(home, name, {"source": str(source), "include_internal": True})
    cost = timed([NESTOR, "harvest", "--json", *flags], home)
    if [report["added"] for report in json.loads(cost.output)] != [added] * len(sources):
        sys.exit(f"The harvest did not add {added} records: {cost.output}")
    return cost


def peer(home: Path, name: str, source: object, *, expected: int | None = None) -> Cost:
    cost = timed([sys.executable, _PEERS, name, str(source)], home)
    if expected not in (None, int(cost.output)):
        sys.exit(f"{name} read {cost.output.strip()} records, not {expected}.")
    return cost


def medians(works: Mapping[str, Callable[[Path], Cost]], runs: int) -> dict[str, Cost]:
    """The works take turns, each in a new folder, so that a change in the machine's pace touches all alike."""
    costs: dict[str, list[Cost]] = {name: [] for name in works}
    for _ in range(runs):
        for name, work in works.items():
            with tempfile.TemporaryDirectory(prefix="nestor-bench-") as folder:
                costs[name].append(work(Path(folder)))
    return {name: Cost(median(c.seconds for c in its), max(c.megabytes for c in its)) for name, its in costs.items()}
