"""Elasticsearch: indexing against the client's own bulk helper, and searching."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import orjson
from elasticsearch import Elasticsearch, helpers

from benchmarks import serving
from benchmarks.common import table
from benchmarks.processes import NESTOR, timed
from harvester.store import Store
from indexer.elastic.mapping import MAPPING, source
from indexer.indexing import all_documents
from tests.support import servers


@contextmanager
def cluster() -> Iterator[str]:
    if url := os.environ.get("NESTOR_TEST_ELASTICSEARCH_URL"):
        yield url
    else:
        with servers.elasticsearch() as (url, _):
            yield url


def ready_made(client: Elasticsearch, name: str, documents: list[tuple[str, bytes]]) -> float:
    start = time.perf_counter()
    client.indices.create(index=name, mappings=MAPPING, settings={"number_of_replicas": 0, "refresh_interval": -1})
    helpers.bulk(client, ({"_index": name, "_id": key, "_source": body} for key, body in documents), chunk_size=1000)
    client.indices.refresh(index=name)
    seconds = time.perf_counter() - start
    client.indices.delete(index=name)
    return seconds


def measure(small: Path, large: Path) -> None:
    name = f"nestor-bench-{uuid.uuid4().hex[:8]}"
    with Store(small / "nestor.db") as store:
        documents = [(each.id, orjson.dumps(source(each))) for each in all_documents(store)]
    with cluster() as url, Elasticsearch(url, request_timeout=600) as client:

        def variables(home: Path) -> dict[str, str]:
            return {"NESTOR_ELASTICSEARCH_URL": url, "NESTOR_ELASTICSEARCH_INDEX": f"{name}-{int(home == large)}"}

        try:
            # Java is slow until it has compiled what it runs most.
            ready_made(client, name, documents[:30_000])
            theirs = ready_made(client, name, documents)
            ours = timed([NESTOR, "index", "--rebuild"], small, **variables(small)).seconds
            row = [f"{len(documents):,}", f"{theirs:.1f}", f"{ours:.1f}", f"{theirs / ours:.0%}"]
            table(["Documents", "Bulk helper, seconds", "nestor index, seconds", "Of its rate"], [row])
            del documents
            seconds = timed([NESTOR, "index", "--rebuild"], large, **variables(large)).seconds
            index = variables(large)["NESTOR_ELASTICSEARCH_INDEX"]
            servers.wait_for(lambda: not _statistics(client, index)["merges"]["current"], "merges to end", 600)
            size = _statistics(client, index)["store"]["size_in_bytes"] / 2**20
            table(["The large store into Elasticsearch, seconds", "Index MB"], [[f"{seconds:.0f}", f"{size:.0f}"]])
            serving.latency(large, "Elasticsearch", **variables(large))
        finally:
            for index in client.indices.get(index=f"{name}*"):
                client.indices.delete(index=index)


def _statistics(client: Elasticsearch, index: str) -> dict[str, dict[str, int]]:
    return client.indices.stats(index=index)["_all"]["primaries"]
