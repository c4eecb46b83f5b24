"""An operator for each stage. They hand nothing to each other: the run is found in the store by its label."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import TYPE_CHECKING, Any

from airflow.sdk import BaseOperator, Connection, Context
from airflow.sdk.exceptions import AirflowException, AirflowFailException

from aggregator import settings as settings_file
from aggregator.errors import UsageError
from harvester.report import STAGES
from nestor import NestorError

if TYPE_CHECKING:
    from aggregator.pipeline import Pipeline, Run
    from harvester.report import Progress

log = logging.getLogger(__name__)

POOL_PREFIX = "nestor_host_"
_PROGRESS_SECONDS = 10
# The provider's other DAG, or someone at the command line, may be at work on it.
_LOCK_PATIENCE = 3600


class _Stage(BaseOperator):
    def __init__(self, *, provider: str, **options: Any) -> None:
        super().__init__(**options)
        self.provider = provider

    def _find(self, pipeline: "Pipeline", context: Context) -> "Run":
        return pipeline.find(self.provider, self._label(context))

    def _label(self, context: Context) -> str:
        return f"{self.dag_id} {context['run_id']}"

    def _harvest(self, pipeline: "Pipeline", context: Context, *, full: bool) -> "Run":
        from aggregator.sources import request_of

        form = context["params"]
        request = request_of(
            full=full,
            accept_deletions=form["accept_deletions"],
            since=date.fromisoformat(form["from"]) if form.get("from") else None,
            until=date.fromisoformat(form["until"]) if form.get("until") else None,
            set_spec=form.get("set"),
        )
        own = pipeline.settings.provider(self.provider)
        connection = own.connection
        secrets = (lambda: _headers(connection, own.key_header)) if connection else None
        label = self._label(context)
        return pipeline.harvest(self.provider, request, label=label, secrets=secrets, patience=_LOCK_PATIENCE)

    def _publish(self, run: "Run", context: Context) -> None:
        counts = {key: value for key, value in run.report.to_json().items() if isinstance(value, int)}
        counts["complete"] = run.report.complete and run.key is not None
        context["outlet_events"][self.outlets[0]].extra = dict(counts)

    def _judge(self, run: "Run", *stages: str) -> None:
        log.info("%s", run.report.summary())
        if errors := [error for stage in stages for error in run.report.stages.get(stage, ())]:
            is_final = "harvest" in stages and run.report.needs_operator
            raise (AirflowFailException if is_final else AirflowException)(" ".join(errors))


class Harvest(_Stage):
    def execute(self, context: Context) -> None:
        with _pipeline() as pipeline:
            self._judge(self._harvest(pipeline, context, full=context["params"]["full"]), "harvest")


class Link(_Stage):
    def execute(self, context: Context) -> None:
        with _pipeline() as pipeline:
            pipeline.link(run := self._find(pipeline, context))
        self._judge(run, "link")


class Index(_Stage):
    def execute(self, context: Context) -> None:
        with _pipeline() as pipeline:
            pipeline.index([run := self._find(pipeline, context)])
        self._judge(run, "index")
        self._publish(run, context)


class Summarise(_Stage):
    """The last task, whose colour is the run's: red unless every stage ended well."""

    def execute(self, context: Context) -> dict[str, Any]:
        with _pipeline() as pipeline:
            pipeline.settings.provider(self.provider)
            report = self._find(pipeline, context).report
        for warning in report.warnings:
            log.warning("%s", warning)
        unended = [f"The {stage} task did not end: see its log." for stage in STAGES if stage not in report.stages]
        report.complete = not (problems := report.errors + unended)
        log.info("%s", report.summary())
        if problems:
            raise AirflowFailException(f"{report.summary()}. {' '.join(problems)}")
        return report.to_json()


class Reconcile(_Stage):
    """All stages in one task, which keeps the DAG file quick to parse for hundreds of providers."""

    def execute(self, context: Context) -> None:
        # On its schedule a full list is due anyway, unless a harvest has just read one.
        is_by_hand = context["dag_run"].run_type != "scheduled"
        with _pipeline() as pipeline:
            run = self._harvest(pipeline, context, full=is_by_hand)
            pipeline.link(run)
            if not run.has_lost_lock:
                pipeline.index([run])
        self._judge(run, *STAGES)
        self._publish(run, context)


class RebuildIndex(BaseOperator):
    def execute(self, context: Context) -> None:
        with _pipeline() as pipeline:
            written = pipeline.refresh(rebuild=True)
        log.info("The new index is in use, with %s nodes.", f"{written.total():,}")


@contextmanager
def _pipeline() -> Iterator["Pipeline"]:
    from aggregator.pipeline import Pipeline
    from aggregator.services import Services

    # These log every request.
    for name in ("httpx", "elastic_transport", "alembic"):
        logging.getLogger(name).setLevel(logging.ERROR)
    try:
        with Services(settings_file.load()) as services:
            yield Pipeline(services, watch=_logged_progress)
    except UsageError as error:
        raise AirflowFailException(str(error)) from None


def _logged_progress(name: str) -> "Progress":
    last = -float(_PROGRESS_SECONDS)

    def show(stage: str, done: int, total: int | None) -> None:
        nonlocal last
        if time.monotonic() - last >= _PROGRESS_SECONDS or done == total:
            last = time.monotonic()
            log.info("%s: %s%s", stage, f"{done:,}", f" of {total:,}" if total else "")

    return show


def _headers(connection_id: str, key_header: str) -> dict[str, str]:
    """A login with a password is basic authentication. A password alone is an API key."""
    from harvester.oai.transport import basic_auth

    try:
        connection = Connection.get(connection_id)
    except AirflowException as error:
        raise NestorError(f"The Airflow Connection {connection_id!r} cannot be read: {error}") from error
    password = connection.password or ""
    return {"Authorization": basic_auth(connection.login, password)} if connection.login else {key_header: password}
