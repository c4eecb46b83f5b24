"""Health, and metrics for Prometheus."""

from collections.abc import Iterator

from fastapi import APIRouter, Depends, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy import Connection

from harvester.errors import StoreError
from harvester.report import Report
from harvester.store import nodes, pending, providers, records, runs, set_aside, unlinked
from indexer.errors import EngineError
from portal.active_request import current_request
from portal.dependencies import SiteDep, pools_of
from portal.rendering import json_response
from portal.site import Site

router = APIRouter(tags=["Operations"])


class Metrics(Collector):
    def __init__(self, site: Site) -> None:
        self._site = site
        self.registry = CollectorRegistry()
        self._requests = Counter("nestor_http_requests", "Requests", ["route", "status"], registry=self.registry)
        self._seconds = Histogram("nestor_http_seconds", "Time to the first byte", ["route"], registry=self.registry)
        self.registry.register(self)

    def observe(self, route: str, status: int, seconds: float) -> None:
        self._requests.labels(route, status).inc()
        self._seconds.labels(route).observe(seconds)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        descriptions = {
            "records": "Records after the last finished run",
            "nodes": "Nodes after the last finished run",
            "set_aside": "Records that cannot be read",
            "index_lag": "Records waiting to be linked, and nodes waiting to be indexed",
            "last_run_complete": "1 if the last finished run of the whole provider, and each since, passed every stage",
            "last_success_timestamp_seconds": "When the whole provider was last harvested, linked and indexed",
        }
        gauges = {
            name: GaugeMetricFamily(f"nestor_{name}", description, labels=["provider"])
            for name, description in descriptions.items()
        }
        with self._site.store.read() as connection:
            unindexed = pending.counts(connection)
            for provider, state in providers.every(connection).items():
                # A renamed set waits to be linked though no record does.
                lag = max(unlinked.count(connection, provider), state.needs_link) + unindexed.pop(provider, 0)
                for name, value in self._measure(connection, provider, lag).items():
                    gauges[name].add_metric([provider], value)
        # The remaining providers have been removed, but their nodes are still in the index.
        for provider, count in unindexed.items():
            gauges["index_lag"].add_metric([provider], count)
        return iter(gauges.values())

    @staticmethod
    def _measure(connection: Connection, name: str, lag: int) -> dict[str, float]:
        recent = runs.since_last_whole(connection, name, only_finished=True)
        last = recent[0].report if recent else Report(name)
        success = runs.last_success(connection, name)
        return {
            # Counting takes long in a large store, so a run's own figures are taken where it has them.
            "records": last.records if last.has_passed("harvest") else records.count(connection, name),
            "nodes": last.nodes if last.has_passed("link") and last.nodes else nodes.count(connection, name),
            "set_aside": set_aside.count(connection, name),
            "index_lag": lag,
            "last_run_complete": bool(recent) and recent[-1].is_success and all(run.went_well for run in recent),
            "last_success_timestamp_seconds": success.timestamp() if success else 0,
        }


async def _admit_health(request: Request) -> None:
    await current_request.get().enter(pools_of(request).health)


async def _admit_metrics(request: Request) -> None:
    await current_request.get().enter(pools_of(request).metrics)


@router.get("/healthz", dependencies=[Depends(_admit_health)])
def healthz(site: SiteDep) -> Response:
    """200 if the store and the search engine both answer, and 503 if not."""
    parts = {"store": "ok", "engine": "ok"}
    try:
        with site.store.read() as connection:
            providers.every(connection)
        with site.engine() as engine:
            engine.count()
    except StoreError:
        parts = {"store": "down", "engine": "unknown"}
    except EngineError:
        parts["engine"] = "down"
    is_healthy = set(parts.values()) == {"ok"}
    return json_response({"status": "ok" if is_healthy else "down", **parts}, 200 if is_healthy else 503)


@router.get("/metrics", dependencies=[Depends(_admit_metrics)])
def metrics(request: Request) -> Response:
    """Requests, and each provider's counts, for Prometheus."""
    return Response(generate_latest(request.app.state.metrics.registry), media_type=CONTENT_TYPE_LATEST)
