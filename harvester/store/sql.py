"""Helpers for statements that differ between the databases, or that take many values."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import chain, islice
from typing import Any, TypeVar

import orjson
from sqlalchemy import (
    ARRAY,
    JSON,
    BigInteger,
    ColumnElement,
    Connection,
    FunctionElement,
    Table,
    Text,
    TypeDecorator,
    Update,
    bindparam,
    literal,
)
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler

T = TypeVar("T")

# Well below the number of parameters that either database takes in one statement.
_CHUNK = 5000
_ROWS_A_STATEMENT = 500
_TEXTS = ARRAY(Text).with_variant(JSON(), "sqlite")
_NUMBERS = ARRAY(BigInteger).with_variant(JSON(), "sqlite")


def chunks(values: Iterable[T], size: int = _CHUNK) -> Iterator[list[T]]:
    rest = iter(values)
    while chunk := list(islice(rest, size)):
        yield chunk


def among(column: ColumnElement[T], values: Iterable[T] | None = None) -> ColumnElement[bool]:
    """`IN` for any number of values. They are passed as one, which is several times as fast.

    A statement that is built once leaves them out, and is run with a list of them as the parameter "among".
    """
    kind = _TEXTS if isinstance(column.type, Text) else _NUMBERS
    return _Among(column, bindparam("among", type_=kind) if values is None else literal(list(values), kind))


class _Among(FunctionElement[bool]):
    inherit_cache = True


@compiles(_Among)
def _write_among(element: _Among, compiler: SQLCompiler, **options: Any) -> str:
    column, values = (compiler.process(each, **options) for each in element.clauses)
    if compiler.dialect.name == "sqlite":
        return f"{column} IN (SELECT value FROM json_each({values}))"
    return f"{column} = ANY({values})"


def unindexed(column: ColumnElement[str]) -> ColumnElement[str]:
    """For a condition that only filters, where the planner would take its index over a far narrower one."""
    return column + ""


def in_range(column: ColumnElement[str], first: str, last: str) -> ColumnElement[bool]:
    """In place of BETWEEN, whose bounds PostgreSQL does not let carry the column's collation."""
    return (column >= first) & (column <= last)


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that can say what to do on a conflict."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def insert_all(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    upsert_all(connection, table, rows, key=())


def upsert_all(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]], *, key: Sequence[str]) -> None:
    """Insert the rows, or overwrite the other columns of those that have their `key`."""
    if rows:
        insert_columns(connection, table, {name: [row[name] for row in rows] for name in rows[0]}, key=key)


def insert_columns(
    connection: Connection,
    table: Table,
    columns: Mapping[str, Sequence[Any]],
    *,
    same: Mapping[str, Any] | None = None,
    key: Sequence[str] = (),
) -> None:
    """Like `upsert_all`, for rows given column by column. `same` holds the values that all rows have."""
    if not next(iter(columns.values())):
        return
    names = [*columns, *(same := same or {})]
    # SQLAlchemy takes longer over a row than the database does, so plain rows go straight to the driver.
    are_plain = not any(isinstance(table.c[name].type, TypeDecorator) for name in names)
    if are_plain and connection.dialect.name == "sqlite":
        _insert_into_sqlite(connection, table, columns, same, key)
    else:
        statement = upsert(connection, table)
        if key:
            changes = {name: statement.excluded[name] for name in names if name not in key}
            statement = statement.on_conflict_do_update(index_elements=key, set_=changes)
        rows = [dict(zip(columns, values, strict=True), **same) for values in zip(*columns.values(), strict=True)]
        if are_plain:
            compiled = statement.compile(connection, column_keys=names, for_executemany=True)
            connection.exec_driver_sql(compiled.string, rows)
        else:
            connection.execute(statement, rows)


def update_all(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]], *, key: str) -> None:
    if rows:
        renamed = [{("_key" if name == key else name): value for name, value in row.items()} for row in rows]
        connection.execute(_update_by(table, key), renamed)


@cache
def _update_by(table: Table, key: str) -> Update:
    return table.update().where(table.c[key] == bindparam("_key"))


def _insert_into_sqlite(
    connection: Connection,
    table: Table,
    columns: Mapping[str, Sequence[Any]],
    same: Mapping[str, Any],
    key: Sequence[str],
) -> None:
    """Many rows to a statement, and what they share passed once: twice as fast as a statement for each row."""
    first, *others = columns
    shared = {name: columns[name][0] for name in others if _is_uniform(columns[name])} | dict(same)
    varying = [name for name in columns if name not in shared]
    names = [f'"{name}"' for name in (*shared, *varying)]
    changes = ", ".join(f"{name} = excluded.{name}" for name in names if name.strip('"') not in key)
    conflict = f"ON CONFLICT ({', '.join(key)}) DO UPDATE SET {changes}" if key else ""
    for start in range(0, len(columns[first]), _ROWS_A_STATEMENT):
        part = [columns[name][start : start + _ROWS_A_STATEMENT] for name in varying]
        placeholders = ", ".join([f"({', '.join('?' * len(part))})"] * len(part[0]))
        # OR FAIL spares the journal that would undo this statement alone. An error undoes the whole transaction.
        statement = (
            f"INSERT OR FAIL INTO {table.name} ({', '.join(names)}) "
            f"SELECT {'?, ' * len(shared)}* FROM (VALUES {placeholders}) WHERE true {conflict}"
        )
        connection.exec_driver_sql(statement, (*shared.values(), *chain.from_iterable(zip(*part, strict=True))))


def _is_uniform(values: Sequence[Any]) -> bool:
    return bool(values[0] == values[-1]) and values.count(values[0]) == len(values)


@contextmanager
def without_wiping(connection: Connection) -> Iterator[None]:
    """For deleting mere copies: SQLite would write each page that is freed once more, filled with zeros."""
    if connection.dialect.name != "sqlite":
        yield
        return
    connection.exec_driver_sql("PRAGMA secure_delete = FAST")
    try:
        yield
    finally:
        connection.exec_driver_sql("PRAGMA secure_delete = ON")


def to_json(value: object) -> str:
    return orjson.dumps(value).decode()
