"""Failure notices, through the Airflow notifiers that the settings name."""

import logging
from pkgutil import resolve_name

from airflow.sdk import BaseNotifier, Context

from aggregator import settings as settings_file

log = logging.getLogger(__name__)


def send_notices(context: Context) -> None:
    """Notifiers are made here and not at parsing, so that a wrong one can take no DAG away."""
    for options in settings_file.load().notifiers:
        path = options.get("class", "")
        try:
            kind = resolve_name(path)
            if not issubclass(kind, BaseNotifier):
                raise TypeError("it is no BaseNotifier")
            kind(**{key: value for key, value in options.items() if key != "class"})(context)
        except Exception:
            log.exception("The notifier %r failed.", path)
