"""Limits on failed logins and on writing. They are counted in the store, so that they hold across processes."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from harvester.store.schema import attempts
from portal.errors import RequestError

_LOGIN_WINDOW = timedelta(minutes=15)
_MAX_WINDOW = timedelta(days=1)


class Limit(NamedTuple):
    subject: str
    max_attempts: int
    window: timedelta


def login(name: str, address: str) -> list[Limit]:
    """The limits on failed logins. One address hits its limit long before the account does, to hinder lock-outs."""
    subjects = {f"login {name} from {address}": 5, f"login {name}": 30, f"login from {address}": 50}
    return [Limit(subject, max_attempts, _LOGIN_WINDOW) for subject, max_attempts in subjects.items()]


def writing(name: str) -> list[Limit]:
    return [Limit(f"minute {name}", 60, timedelta(minutes=1)), Limit(f"day {name}", 2000, _MAX_WINDOW)]


def spend(connection: Connection, limits: Sequence[Limit], message: str) -> list[int]:
    """Count one attempt against each limit, and return the keys for `refund`. Raises 429 if a limit is reached."""
    now = datetime.now(UTC)
    if connection.dialect.name == "postgresql":
        # SQLite has one writer at a time anyway.
        connection.exec_driver_sql("LOCK TABLE attempts IN EXCLUSIVE MODE")
    for subject, max_attempts, window in limits:
        recent = select(func.count()).where(attempts.c.subject == subject, attempts.c.made_at > now - window)
        if (connection.scalar(recent) or 0) >= max_attempts:
            raise RequestError(429, message)
    connection.execute(attempts.delete().where(attempts.c.made_at < now - _MAX_WINDOW))
    rows = [{"subject": limit.subject, "made_at": now} for limit in limits]
    return list(connection.scalars(attempts.insert().returning(attempts.c.key), rows))


def refund(connection: Connection, keys: Sequence[int]) -> None:
    connection.execute(attempts.delete().where(attempts.c.key.in_(keys)))
