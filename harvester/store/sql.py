"""Helpers for statements that differ between the databases, or that take many values."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from operator import itemgetter
from typing import Any, TypeVar

import orjson
from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Insert,
    Table,
    Text,
    TypeDecorator,
    any_,
    bindparam,
    func,
    literal,
    select,
)
from sqlalchemy.dialects import postgresql, sqlite

T = TypeVar("T")

# Well below the number of parameters that either database takes in one statement.
_CHUNK = 5000
_MANY = 50


def chunks(values: Iterable[T], size: int = _CHUNK) -> Iterator[list[T]]:
    rest = iter(values)
    while chunk := list(islice(rest, size)):
        yield chunk


def among(connection: Connection, column: ColumnElement[T], values: Iterable[T]) -> ColumnElement[bool]:
    """`IN` for any number of values. They are passed as one, which is several times as fast."""
    if connection.dialect.name == "sqlite":
        return column.in_(select(func.json_each(to_json(list(values))).table_valued("value").c.value))
    return column == any_(
        literal(list(values), postgresql.ARRAY(Text if isinstance(column.type, Text) else BigInteger))
    )


def in_range(column: ColumnElement[str], first: str, last: str) -> ColumnElement[bool]:
    """In place of BETWEEN, whose bounds PostgreSQL does not let carry the column's collation."""
    return (column >= first) & (column <= last)


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that can say what to do on a conflict."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def insert_all(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    if rows:
        _execute_many(connection, table.insert(), rows)


def upsert_all(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]], *, key: Sequence[str]) -> None:
    """Insert the rows, or overwrite the other columns of those that have their `key`."""
    if rows:
        statement = upsert(connection, table)
        changes = {name: statement.excluded[name] for name in rows[0] if name not in key}
        _execute_many(connection, statement.on_conflict_do_update(index_elements=key, set_=changes), rows)


def update_all(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]], *, key: str) -> None:
    if rows:
        renamed = [{("_key" if name == key else name): value for name, value in row.items()} for row in rows]
        connection.execute(table.update().where(table.c[key] == bindparam("_key")), renamed)


def _execute_many(connection: Connection, statement: Insert, rows: Sequence[Mapping[str, Any]]) -> None:
    """SQLAlchemy takes longer over a row than the database does, so many plain rows go straight to the driver."""
    names = list(rows[0])
    if len(rows) < _MANY or any(isinstance(statement.table.c[name].type, TypeDecorator) for name in names):
        connection.execute(statement, rows)
        return
    compiled = statement.compile(connection, column_keys=names, for_executemany=True)
    values = map(itemgetter(*compiled.positiontup), rows) if compiled.positiontup else rows
    connection.exec_driver_sql(compiled.string, list(values))


def to_json(value: object) -> str:
    return orjson.dumps(value).decode()
