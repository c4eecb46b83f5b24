"""The former name of `aggregator.airflow.notices`."""

from aggregator.airflow.notices import send_notices

__all__ = ["send_notices"]
