"""Finding aids that came back with fewer components. The stored copy stays in use until the deletion guard agrees."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import orjson
from sqlalchemy import Connection, Select, select

from harvester.oai.messages import Header, Record
from harvester.store.schema import held
from harvester.store.sql import among, to_json, upsert_all


class Shrinkage(NamedTuple):
    """Units of description in the new and in the stored copy, including the top unit and internal units."""

    units: int
    units_before: int


def put(connection: Connection, provider: str, record: Record, shrinkage: Shrinkage) -> None:
    header = record.header
    row = {
        "provider": provider,
        "identifier": header.identifier,
        "datestamp": header.datestamp,
        "set_specs": to_json(header.set_specs),
        "about": record.about,
        "xml": record.xml,
    }
    upsert_all(connection, held, [row | shrinkage._asdict()], key=["provider", "identifier"])


def clear(connection: Connection, provider: str, identifiers: Iterable[str] | Select[Any]) -> None:
    column = held.c.identifier
    chosen = column.in_(identifiers) if isinstance(identifiers, Select) else among(column, identifiers)
    connection.execute(held.delete().where(held.c.provider == provider, chosen))


def listed(connection: Connection, provider: str) -> dict[str, Shrinkage]:
    query = select(*held.c["identifier", "units", "units_before"]).where(held.c.provider == provider)
    return {identifier: Shrinkage(*counts) for identifier, *counts in connection.execute(query.order_by("identifier"))}


def load(connection: Connection, provider: str, identifier: str) -> Record:
    row = connection.execute(select(held).filter_by(provider=provider, identifier=identifier)).one()
    return Record(Header(identifier, row.datestamp, tuple(orjson.loads(row.set_specs))), row.xml, row.about)
