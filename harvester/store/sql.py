"""Helpers for statements that differ between the databases, or that take many values."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, TypeVar

import orjson
from sqlalchemy import Connection, Table, bindparam
from sqlalchemy.dialects import postgresql, sqlite

T = TypeVar("T")

# Well below the number of parameters that either database takes in one statement.
_CHUNK = 5000


def chunks(values: Iterable[T], size: int = _CHUNK) -> Iterator[list[T]]:
    rest = iter(values)
    while chunk := list(islice(rest, size)):
        yield chunk


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that can say what to do on a conflict."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def insert_all(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    if rows:
        connection.execute(table.insert(), rows)


def upsert_all(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]], *, key: Sequence[str]) -> None:
    """Insert the rows, or overwrite the other columns of those that have their `key`."""
    if rows:
        statement = upsert(connection, table)
        changes = {name: statement.excluded[name] for name in rows[0] if name not in key}
        connection.execute(statement.on_conflict_do_update(index_elements=key, set_=changes), rows)


def update_all(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]], *, key: str) -> None:
    if rows:
        renamed = [{("_key" if name == key else name): value for name, value in row.items()} for row in rows]
        connection.execute(table.update().where(table.c[key] == bindparam("_key")), renamed)


def to_json(value: object) -> str:
    return orjson.dumps(value).decode()
