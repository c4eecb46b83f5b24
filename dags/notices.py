"""The former name of `aggregator.airflow.notices`."""

from aggregator.airflow.former_names import give_way
from aggregator.airflow.notices import send_notices

__all__ = ["send_notices"]

give_way(__name__, __file__)
