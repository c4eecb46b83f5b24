"""The former name of `aggregator.airflow.plugin`."""

from aggregator.airflow.plugin import NestorPlugin

__all__ = ["NestorPlugin"]
