"""The former name of `aggregator.airflow.operators`."""

from aggregator.airflow.operators import POOL_PREFIX, Harvest, Index, Link, RebuildIndex, Reconcile, Summarise

__all__ = ["POOL_PREFIX", "Harvest", "Index", "Link", "RebuildIndex", "Reconcile", "Summarise"]
