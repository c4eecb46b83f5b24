"""Elasticsearch: how long indexing and searching take."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from elasticsearch import Elasticsearch

from benchmarks import http_search
from benchmarks.common import table
from benchmarks.processes import NESTOR, timed
from tests.support import servers


@contextmanager
def cluster() -> Iterator[str]:
    if url := os.environ.get("NESTOR_TEST_ELASTICSEARCH_URL"):
        yield url
    else:
        with servers.elasticsearch() as (url, _):
            yield url


def measure(small: Path, large: Path) -> None:
    name = f"nestor-bench-{uuid.uuid4().hex[:8]}"
    with cluster() as url, Elasticsearch(url, request_timeout=600) as client:

        def variables(home: Path) -> dict[str, str]:
            return {"NESTOR_ELASTICSEARCH_URL": url, "NESTOR_ELASTICSEARCH_INDEX": f"{name}-{int(home == large)}"}

        try:
            # The small store warms up the JVM, which is slow until it has compiled the code that it runs most.
            timed([NESTOR, "index", "--rebuild"], small, **variables(small))
            seconds = timed([NESTOR, "index", "--rebuild"], large, **variables(large)).seconds
            index = variables(large)["NESTOR_ELASTICSEARCH_INDEX"]
            servers.wait_for(lambda: not _statistics(client, index)["merges"]["current"], "merges to end", 600)
            size = _statistics(client, index)["store"]["size_in_bytes"] / 2**20
            table(["The large store into Elasticsearch, seconds", "Index MB"], [[f"{seconds:.0f}", f"{size:.0f}"]])
            http_search.latency(large, "Elasticsearch", **variables(large))
        finally:
            for index in client.indices.get(index=f"{name}*"):
                client.indices.delete(index=index)


def _statistics(client: Elasticsearch, index: str) -> dict[str, dict[str, int]]:
    return client.indices.stats(index=index)["_all"]["primaries"]
