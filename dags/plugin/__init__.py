"""The former name of `aggregator.airflow.plugin`."""

from aggregator.airflow.former_names import give_way
from aggregator.airflow.plugin import NestorPlugin

__all__ = ["NestorPlugin"]

give_way(__name__, __file__)
