"""The former name of `aggregator.airflow.plugin.pools`."""

from aggregator.airflow.plugin.pools import on_dag_run_running

__all__ = ["on_dag_run_running"]
