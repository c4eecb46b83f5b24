"""Searching through HTTP: how long it takes, and whether it holds while a harvest writes."""

import random
import subprocess
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from statistics import quantiles

import httpx

from aggregator import settings
from benchmarks import generated_archive
from benchmarks.common import table
from benchmarks.processes import NESTOR, environment
from harvester.store import Store, Tree
from indexer.analysis import words
from tests.support.servers import free_port, wait_for

_CLIENTS, _SECONDS = 32, 60


@contextmanager
def portal(home: Path, **variables: str) -> Iterator[httpx.Client]:
    port = free_port()
    command = [NESTOR, "serve", "--port", str(port)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with (
        subprocess.Popen(command, env=environment(home, **variables), **quiet) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as client,
    ):
        try:
            wait_for(lambda: client.get("/healthz").is_success, "the portal")
            yield client
        finally:
            process.terminate()


def queries(home: Path, count: int) -> list[str]:
    """One or two words of a title, half of them with a word of its parent's. Frequent words are thus frequent."""
    rng = random.Random(1)
    with Store(home / "nestor.db") as store, store.read() as connection:
        tree = Tree(connection)
        size = sum(branch.node.size for branch in tree.roots("p"))
        nodes = [tree.scan(after=rng.randrange(size), limit=1)[0][0] for _ in range(count)]
    return [
        " ".join(rng.sample(words(node.title), rng.randint(1, 2)) + words(node.path[-2].title)[: rng.randint(0, 1)])
        for node in nodes
        if node.ancestors
    ]


def latency(home: Path, engine: str = "embedded", **variables: str) -> None:
    def timed(query: str, **options: int) -> tuple[float, int]:
        start = time.perf_counter()
        found = client.get("/api/search", params={"q": query, **options}).raise_for_status().json()
        milliseconds = (time.perf_counter() - start) * 1000
        assert (bool(found["hits"]), bool(found["facets"])) == (options.get("limit") != 0, options.get("facets") != 0)
        return milliseconds, found["total"]

    asked = queries(home, 700)
    with portal(home, **variables) as client:
        # The first 200 warm up the server.
        measured = [timed(query) for query in asked][200:]
        kinds = {
            "All queries": measured,
            "With up to 100,000 hits": [each for each in measured if each[1] <= 100_000],
            "All, with no facets": [timed(query, facets=0) for query in asked[200:]],
            # Another number of values than before, or Elasticsearch would answer from its cache.
            "All, only the facets": [timed(query, limit=0, facets=9) for query in asked[200:]],
        }
    rows = []
    for name, chosen in kinds.items():
        cuts, hits = (quantiles(column, n=20) for column in zip(*chosen, strict=True))
        rows.append([name, len(chosen), f"{cuts[9]:.0f}", f"{cuts[18]:.0f}", f"{hits[18]:,.0f}"])
    table([f"Search, {engine}", "Queries", "Median ms", "95th percentile, ms", "95th percentile of hits"], rows)


def under_load(home: Path, pages: Path) -> None:
    asked = queries(home, 500)

    def browse(seed: int) -> Counter[object]:
        rng, statuses = random.Random(seed), Counter[object]()
        while time.monotonic() < end:
            try:
                found = client.get("/api/search", params={"q": rng.choice(asked)})
                statuses[found.status_code] += 1
                for hit in found.json().get("hits", [])[:1]:
                    statuses[client.get(f"/records/{hit['id']}").status_code] += 1
                statuses[client.get("/search", params={"q": rng.choice(asked)}).status_code] += 1
            except httpx.HTTPError as error:
                statuses[type(error).__name__] += 1
        return statuses

    with generated_archive.serving(pages) as url, portal(home) as client, ThreadPoolExecutor(_CLIENTS) as pool:
        settings.add_provider(home, "second", {"source": url})
        command = [NESTOR, "harvest", "second"]
        with subprocess.Popen(command, env=environment(home), stdout=subprocess.DEVNULL) as harvest:
            end = time.monotonic() + _SECONDS
            statuses = sum(pool.map(browse, range(_CLIENTS)), Counter())
    subprocess.run([NESTOR, "remove", "second", "--yes"], env=environment(home), check=True, capture_output=True)
    row = [statuses.total(), statuses.total() - statuses[200], harvest.returncode]
    table([f"Requests by {_CLIENTS} clients in {_SECONDS} s", "Errors", "The harvest's exit status"], [row])
