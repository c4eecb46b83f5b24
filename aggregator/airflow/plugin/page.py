"""The page that shows every provider, behind Airflow's login."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING

from airflow.api_fastapi.core_api.security import requires_authenticated
from fastapi import Depends, FastAPI
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from nestor import NestorError

if TYPE_CHECKING:
    from aggregator.status import ProviderStatus

CHART_WIDTH, CHART_HEIGHT = 150, 34
_SHOWN_SET_ASIDE = 25
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'self'"
_URGENCY = [
    "bad setting",
    "failed",
    "interrupted",
    "incomplete",
    "stale",
    "not in settings",
    "running",
    "never run",
    "ok",
]

app = FastAPI(dependencies=[Depends(requires_authenticated())], openapi_url=None)


@app.get("/", response_class=HTMLResponse)
def overview() -> HTMLResponse:
    from aggregator import Aggregator

    providers, failure = [], None
    try:
        with Aggregator() as archives:
            providers = archives.status(max_set_aside=_SHOWN_SET_ASIDE)
    except NestorError as error:
        failure = str(error)
    templates = Environment(loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined)
    templates.filters.update(ago=_ago, number="{:,}".format, chart=_chart)
    providers.sort(key=lambda each: _URGENCY.index(each.state))
    page = templates.get_template("page.html").render(
        providers=providers, failure=failure, now=datetime.now(UTC), width=CHART_WIDTH, height=CHART_HEIGHT
    )
    return HTMLResponse(page, 503 if failure else 200, {"Content-Security-Policy": _POLICY})


def _ago(moment: datetime) -> str:
    seconds = (datetime.now(UTC) - moment).total_seconds()
    for unit, length in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if (count := int(seconds // length)) > 0:
            return f"{count} {unit}{'s' * (count > 1)} ago"
    return "just now"


def _chart(provider: "ProviderStatus") -> list[dict[str, object]]:
    """A point for each finished run, oldest first, on a scale from zero."""
    runs = [run for run in reversed(provider.runs) if run.finished_at]
    highest = max([1, *(run.report.records for run in runs)])
    return [
        {
            "x": round(CHART_WIDTH - 4 - (CHART_WIDTH - 8) * (len(runs) - 1 - n) / max(len(runs) - 1, 1), 1),
            "y": round(CHART_HEIGHT - 4 - (CHART_HEIGHT - 8) * run.report.records / highest, 1),
            "run": run,
        }
        for n, run in enumerate(runs)
    ]
