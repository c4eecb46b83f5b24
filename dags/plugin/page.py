"""The former name of `aggregator.airflow.plugin.page`."""

from aggregator.airflow.plugin.page import CHART_HEIGHT, CHART_WIDTH, app, overview

__all__ = ["CHART_HEIGHT", "CHART_WIDTH", "app", "overview"]
