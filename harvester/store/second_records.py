"""Records in a provider's second format, as they were received.

Each is tied to the first-format record of its identifier as that was when it arrived. Once that record changes, it
is outdated and not used until it has been received again: it might hold what the change withdrew.
"""

from collections.abc import Collection, Container, Iterable, Sequence

from sqlalchemy import ColumnElement, Connection, and_, exists, func, select

from harvester.oai import about_blocks
from harvester.oai.messages import Record
from harvester.store import providers, records, schema, unlinked
from harvester.store.schema import second_records as table
from harvester.store.sql import among, upsert_all

_first = schema.records
_SAME_IDENTIFIER = and_(_first.c.provider == table.c.provider, _first.c.identifier == table.c.identifier)
_atom = schema.atom_descriptions
_SAME_IN_ATOM = and_(_atom.c.provider == table.c.provider, _atom.c.identifier == table.c.identifier)
_IS_CURRENT = and_(table.c.first_key == _first.c.key, table.c.first_digest == _first.c.digest)


def put(
    connection: Connection, provider: str, received: Sequence[Record], *, round: int, components: Container[str]
) -> None:
    """Store readable records, and queue for linking what they change.

    `components` has the identifiers that may be those of components of finding aids.
    """
    latest = {each.header.identifier: each for each in received}
    firsts = records.summaries(connection, provider, latest)
    stored = select(*table.c["identifier", "digest", "first_key", "first_digest"]).where(_these(provider, latest))
    known = {identifier: tuple(rest) for identifier, *rest in connection.execute(stored)}
    rows = []
    for identifier, record in latest.items():
        first = firsts.get(identifier)
        digest = records.digest(record.xml + about_blocks.feed(record.about or b""))
        state = {"digest": digest, "first_key": first and first.key, "first_digest": first and first.digest}
        if known.get(identifier) != tuple(state.values()):
            is_pending = not first and identifier in components
            content = {"about": record.about, "xml": record.xml, "round": round, "is_pending": is_pending}
            rows.append({"provider": provider, "identifier": identifier, **state, **content})
    note_seen(connection, provider, known, round=round)
    upsert_all(connection, table, rows, key=["provider", "identifier"])
    if changed := [latest[str(row["identifier"])] for row in rows]:
        _queue(connection, provider, [each.header.identifier for each in changed])
        if any(records.may_name_parent(each.xml) for each in changed):
            providers.update(connection, provider, has_references=True)


def note_seen(connection: Connection, provider: str, identifiers: Iterable[str], *, round: int) -> None:
    connection.execute(table.update().where(_these(provider, identifiers), table.c.round != round).values(round=round))


def delete(connection: Connection, provider: str, identifiers: Collection[str], *, components: Container[str]) -> None:
    """A component's row stays, empty, until the link stage has found its finding aid."""
    stored = select(table.c.identifier).where(_these(provider, identifiers), table.c.xml.is_not(None))
    if not (gone := connection.scalars(stored).all()):
        return
    parts = {each for each in gone if each in components}
    emptied = {"xml": None, "about": None, "digest": "", "is_pending": True}
    connection.execute(table.update().where(_these(provider, parts)).values(emptied))
    connection.execute(table.delete().where(_these(provider, set(gone) - parts)))
    _queue(connection, provider, gone)


def delete_all(connection: Connection, provider: str) -> None:
    if connection.execute(table.delete().where(table.c.provider == provider)).rowcount:
        unlinked.add_where(connection, provider)


def delete_those_without_first(connection: Connection, provider: str) -> None:
    """Those whose record in the first format has been deleted, unless it lives on in the EAD of its fonds in AtoM."""
    had_one = table.c.provider == provider, table.c.first_key.is_not(None)
    connection.execute(
        table.delete().where(*had_one, ~exists().where(_SAME_IDENTIFIER), ~exists().where(_SAME_IN_ATOM))
    )


def count(connection: Connection, provider: str, *, before_round: int | None = None) -> int:
    query = select(func.count()).where(table.c.provider == provider, table.c.digest != "")
    return connection.scalar(query if before_round is None else query.where(table.c.round < before_round)) or 0


def count_without_first(connection: Connection, provider: str) -> int:
    """Those that complete nothing. ArchivesSpace's components and AtoM's descriptions are in their finding aids."""
    query = select(func.count()).where(table.c.provider == provider, table.c.digest != "", table.c.first_key.is_(None))
    is_in_atom = exists().where(_atom.c.provider == provider)
    is_component = table.c.identifier.contains("/archival_objects/", autoescape=True)
    return connection.scalar(query.where(~is_component, ~is_in_atom, ~exists().where(_SAME_IDENTIFIER))) or 0


def unseen(connection: Connection, provider: str, *, round: int, after: str, limit: int) -> list[str]:
    """The identifiers that this round has not shown."""
    query = select(table.c.identifier).where(table.c.provider == provider, table.c.round < round, table.c.digest != "")
    return list(connection.scalars(query.where(table.c.identifier > after).order_by(table.c.identifier).limit(limit)))


def seen(connection: Connection, provider: str, identifiers: Iterable[str], *, round: int) -> set[str]:
    query = select(table.c.identifier).where(_these(provider, identifiers), table.c.round == round)
    return set(connection.scalars(query))


def outdated(connection: Connection, provider: str, *, after: str, limit: int) -> list[str]:
    query = (
        select(table.c.identifier)
        .join_from(table, _first, _SAME_IDENTIFIER)
        .where(table.c.provider == provider, table.c.identifier > after, table.c.first_key.is_(None) | ~_IS_CURRENT)
    )
    return list(connection.scalars(query.order_by(table.c.identifier).limit(limit)))


def of_records(connection: Connection, keys: Iterable[int]) -> dict[int, tuple[bytes, bytes | None]]:
    """By the key of the first record, the XML and `about` of the second, unless that is outdated."""
    query = select(_first.c.key, table.c.xml, table.c.about).join_from(_first, table, _SAME_IDENTIFIER & _IS_CURRENT)
    rows = connection.execute(query.where(among(_first.c.key, keys), table.c.xml.is_not(None)))
    return {key: (xml, about) for key, xml, about in rows}


def digests_of_set_records(connection: Connection, provider: str) -> dict[int, str]:
    query = select(_first.c.key, table.c.digest).join_from(_first, table, _SAME_IDENTIFIER & _IS_CURRENT)
    return dict(
        connection.execute(query.where(_first.c.provider == provider, _first.c.described_set.is_not(None))).all()
    )


def of_components(
    connection: Connection, record_key: int, identifiers: Iterable[str]
) -> dict[str, tuple[bytes, bytes | None]]:
    """By identifier, the records for these components of a finding aid."""
    provider = connection.scalar(select(_first.c.provider).where(_first.c.key == record_key)) or ""
    query = select(*table.c["identifier", "xml", "about"]).where(
        _these(provider, identifiers), table.c.xml.is_not(None)
    )
    return {identifier: (xml, about) for identifier, xml, about in connection.execute(query)}


def below_atom_top(connection: Connection, provider: str, top: str) -> list[tuple[bytes, bytes | None]]:
    """The records of the descriptions that AtoM lists below a top-level one."""
    query = select(table.c.xml, table.c.about).join_from(_atom, table, _SAME_IN_ATOM).where(table.c.xml.is_not(None))
    rows = connection.execute(query.where(_atom.c.provider == provider, _atom.c.top == top, _atom.c.identifier != top))
    return [(xml, about) for xml, about in rows]


def has_pending(connection: Connection, provider: str) -> bool:
    return bool(connection.scalar(select(exists().where(table.c.provider == provider, table.c.is_pending))))


def settle(connection: Connection, provider: str, identifiers: Iterable[str] | None = None) -> int:
    """Note that the finding aids of these components, or of all, are queued. Says how many were waiting for that."""
    theirs = table.c.provider == provider if identifiers is None else _these(provider, identifiers)
    deleted = connection.execute(table.delete().where(theirs, table.c.is_pending, table.c.digest == "")).rowcount
    return (
        deleted + connection.execute(table.update().where(theirs, table.c.is_pending).values(is_pending=False)).rowcount
    )


def _these(provider: str, identifiers: Iterable[str]) -> ColumnElement[bool]:
    return and_(table.c.provider == provider, among(table.c.identifier, identifiers))


def _queue(connection: Connection, provider: str, identifiers: Collection[str]) -> None:
    tops = select(_atom.c.top).where(_atom.c.provider == provider, among(_atom.c.identifier, identifiers)).distinct()
    affected = {*identifiers, *connection.scalars(tops)}
    keys = [each.key for each in records.summaries(connection, provider, affected).values()]
    unlinked.add_changed(connection, provider, keys)
    if keys or has_pending(connection, provider):
        providers.update(connection, provider, needs_link=True)
