"""The former name of `aggregator.airflow.operators`."""

from aggregator.airflow.former_names import give_way
from aggregator.airflow.operators import POOL_PREFIX, Harvest, Index, Link, RebuildIndex, Reconcile, Summarise

__all__ = ["POOL_PREFIX", "Harvest", "Index", "Link", "RebuildIndex", "Reconcile", "Summarise"]

give_way(__name__, __file__)
