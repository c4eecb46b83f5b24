"""Health, and metrics for Prometheus."""

from collections.abc import Iterator

from fastapi import APIRouter, Depends, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from harvester.errors import StoreError
from harvester.store import pending, providers, runs, set_aside
from indexer.errors import EngineError
from portal.dependencies import TheSite, pools_of
from portal.rendering import json_response
from portal.site import Site
from portal.visits import current_visit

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
        meanings = {
            "records": "Records after the last finished run",
            "nodes": "Nodes after the last finished run",
            "set_aside": "Records that cannot be read",
            "index_lag": "Nodes waiting to be indexed",
            "last_run_complete": "1 if the last finished run was complete",
            "last_success_timestamp_seconds": "When the last complete run ended",
        }
        gauges = [
            GaugeMetricFamily(f"nestor_{name}", meaning, labels=["provider"]) for name, meaning in meanings.items()
        ]
        with self._site.store.read() as connection:
            lag = pending.counts(connection)
            for name in providers.every(connection):
                for last in [run.report for run in runs.latest(connection, name, limit=2) if run.finished_at][:1]:
                    ends = [run.finished_at for run in runs.latest(connection, name, only_complete=True)]
                    success = ends[0].timestamp() if ends and ends[0] else 0
                    values = (
                        last.records,
                        last.nodes,
                        set_aside.count(connection, name),
                        lag.get(name, 0),
                        last.complete,
                        success,
                    )
                    for gauge, value in zip(gauges, values, strict=True):
                        gauge.add_metric([name], value)
        return iter(gauges)


async def _admit_health(request: Request) -> None:
    await current_visit.get().enter(pools_of(request).health)


async def _admit_metrics(request: Request) -> None:
    await current_visit.get().enter(pools_of(request).metrics)


@router.get("/healthz", dependencies=[Depends(_admit_health)])
def healthz(site: TheSite) -> Response:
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
    is_well = set(parts.values()) == {"ok"}
    return json_response({"status": "ok" if is_well else "down", **parts}, 200 if is_well else 503)


@router.get("/metrics", dependencies=[Depends(_admit_metrics)])
def metrics(request: Request) -> Response:
    """Requests, and each provider's counts, for Prometheus."""
    return Response(generate_latest(request.app.state.metrics.registry), media_type=CONTENT_TYPE_LATEST)
