"""What an AtoM site has listed: every description with its fonds and its parent, and the state of each fonds."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, Select, exists, func, select, union

from harvester.store import lists
from harvester.store.schema import atom_descriptions as descriptions
from harvester.store.schema import atom_fonds, nodes, records, sightings, unlinked
from harvester.store.schema import lists as list_table
from harvester.store.sql import among, upsert_all

#: How well a description's parent is known. It is "likely" where not all that could be its parent were asked. It is
#: yet to be found where it is "unknown", where the description was "saved", and where that has "edited" its text.
Placement = Literal["sure", "likely", "edited", "saved", "unknown"]


@dataclass(slots=True)
class Listed:
    """A description."""

    identifier: str
    #: The identifier of its top-level description, which may be its own.
    top: str
    datestamp: str
    #: The last round of listing that showed it.
    round: int
    is_fetched: bool = False
    #: None stands for its top-level description.
    parent: str | None = None
    placement: Placement = "unknown"
    #: Whether its descendants have been listed, while the search for parents in its fonds is unfinished.
    is_asked: bool = False
    #: The fonds that it was in before it last moved to another.
    former_top: str | None = None


@dataclass(slots=True)
class Fonds:
    top: str
    is_due: bool = True
    #: Whether the stored record is its EAD, and when that was last asked for.
    has_ead: bool = False
    asked_at: datetime | None = None
    #: When a change in it was seen, for as long as its EAD may not show that yet.
    changed_at: datetime | None = None
    #: What has changed since its EAD was fetched: some description's text, or also which descriptions it has.
    change: Literal["text", "members"] | None = None
    #: The digest of an EAD that is known to be out of date.
    outdated: str | None = None


class TopNode(NamedTuple):
    """A record's top node, and the identifier of the description that should be its parent."""

    membership_key: int | None
    identifier: str
    id: str
    parent_id: str | None
    other_parents: str | None
    parent: str | None


_LISTED = select(*descriptions.c[tuple(Listed.__slots__)])
_FONDS = select(*atom_fonds.c[tuple(Fonds.__slots__)])


def last_round(connection: Connection, provider: str) -> int:
    """Zero if nothing is known of the provider."""
    return connection.scalar(select(func.max(descriptions.c.round)).filter_by(provider=provider)) or 0


def listed(connection: Connection, provider: str, identifiers: Iterable[str]) -> dict[str, Listed]:
    query = _LISTED.where(descriptions.c.provider == provider, among(descriptions.c.identifier, identifiers))
    return {row[0]: Listed(*row) for row in connection.execute(query)}


def members(connection: Connection, provider: str, top: str) -> list[Listed]:
    query = _LISTED.where(descriptions.c.provider == provider, descriptions.c.top == top)
    return [Listed(*row) for row in connection.execute(query.order_by(descriptions.c.identifier))]


def put_listed(connection: Connection, provider: str, rows: Iterable[Listed]) -> None:
    upsert_all(connection, descriptions, _values(provider, rows), key=["provider", "identifier"])


def fonds(connection: Connection, provider: str, tops: Iterable[str]) -> dict[str, Fonds]:
    query = _FONDS.where(atom_fonds.c.provider == provider, among(atom_fonds.c.top, tops))
    return {row[0]: Fonds(*row) for row in connection.execute(query)}


def put_fonds(connection: Connection, provider: str, rows: Iterable[Fonds]) -> None:
    upsert_all(connection, atom_fonds, _values(provider, rows), key=["provider", "top"])


def _values(provider: str, rows: Iterable[Listed | Fonds]) -> list[dict[str, Any]]:
    return [{name: getattr(row, name) for name in row.__slots__} | {"provider": provider} for row in rows]


def due(connection: Connection, provider: str) -> list[str]:
    """The fonds that are to be fetched. Shorter identifiers come first, which is the order of their numbers."""
    query = select(atom_fonds.c.top).filter_by(provider=provider, is_due=True)
    return list(connection.scalars(query.order_by(func.length(atom_fonds.c.top), atom_fonds.c.top)))


def without_ead(connection: Connection, provider: str, round_: int) -> list[str]:
    """Those that have waited longest come first."""
    listed_now = _identifiers(provider).filter_by(round=round_)
    query = select(atom_fonds.c.top).filter_by(provider=provider, has_ead=False).where(atom_fonds.c.top.in_(listed_now))
    return list(connection.scalars(query.order_by(atom_fonds.c.asked_at.nulls_first(), atom_fonds.c.top)))


def make_all_due(connection: Connection, provider: str, *, with_sure_parents: bool) -> None:
    """Everything is to be fetched again, and the parents that are not sure are to be found again."""
    theirs = descriptions.update().where(descriptions.c.provider == provider)
    connection.execute(theirs.values(is_fetched=False, is_asked=False))
    doubted = theirs if with_sure_parents else theirs.where(descriptions.c.placement != "sure")
    connection.execute(doubted.values(placement="unknown"))
    connection.execute(atom_fonds.update().where(atom_fonds.c.provider == provider).values(is_due=True))


def forget_asking(connection: Connection, provider: str, tops: Iterable[str]) -> None:
    theirs = descriptions.c.provider == provider, among(descriptions.c.top, tops), descriptions.c.is_asked
    connection.execute(descriptions.update().where(*theirs).values(is_asked=False))


def unseen(connection: Connection, provider: str, round_: int, *, after: str, limit: int) -> list[Listed]:
    """The descriptions that this round has not shown."""
    theirs = descriptions.c.provider == provider, descriptions.c.round < round_, descriptions.c.identifier > after
    query = _LISTED.where(*theirs).order_by(descriptions.c.identifier).limit(limit)
    return [Listed(*row) for row in connection.execute(query)]


def adopt_stored(connection: Connection, provider: str) -> None:
    """Note the records that were stored in another way as unseen, so that they go if no list shows them."""
    is_known = exists().where(descriptions.c.provider == provider, descriptions.c.identifier == records.c.identifier)
    query = select(records.c.identifier).where(records.c.provider == provider, ~is_known).limit(5000)
    while identifiers := connection.scalars(query).all():
        put_listed(connection, provider, [Listed(each, each, "", 0) for each in identifiers])


def unlisted_tops(connection: Connection, provider: str, round_: int) -> list[str]:
    """The top-level descriptions that this round has not shown, though it has shown some below them."""
    shown = descriptions.c.provider == provider, descriptions.c.round == round_
    tops = select(descriptions.c.top).where(*shown)
    return sorted(connection.scalars(tops.except_(select(descriptions.c.identifier).where(*shown))))


def mark_missing(connection: Connection, provider: str, round_: int) -> None:
    """In all of the provider's lists, mark the records that this round has not shown."""
    its_lists = select(list_table.c.key).where(list_table.c.provider == provider)
    shown = _identifiers(provider).filter_by(round=round_).where(descriptions.c.identifier == sightings.c.identifier)
    theirs = sightings.c.list_key.in_(its_lists), sightings.c.gone.is_(None)
    connection.execute(sightings.update().where(*theirs, ~shown.exists()).values(gone=lists.MISSING))


def only_in_lists(connection: Connection, provider: str, round_: int, keys: Iterable[int]) -> list[str]:
    """Some of the records that this round has shown, and that no list holds but those with these keys."""
    its_others = select(list_table.c.key).where(list_table.c.provider == provider, list_table.c.key.not_in(list(keys)))
    is_held = exists().where(sightings.c.list_key.in_(its_others), sightings.c.identifier == descriptions.c.identifier)
    query = _identifiers(provider).where(descriptions.c.round == round_, _is_stored(provider), ~is_held)
    return list(connection.scalars(query.limit(5000)))


def forget_gone(connection: Connection, provider: str, round_: int) -> None:
    """A description stays known while its record is stored, since the guard may hold its deletion back."""
    gone = descriptions.c.provider == provider, descriptions.c.round < round_, ~_is_stored(provider)
    connection.execute(descriptions.delete().where(*gone))
    tops = select(descriptions.c.top).where(descriptions.c.provider == provider)
    connection.execute(atom_fonds.delete().where(atom_fonds.c.provider == provider, atom_fonds.c.top.not_in(tops)))


def clear(connection: Connection, provider: str) -> None:
    for table in (descriptions, atom_fonds):
        connection.execute(table.delete().where(table.c.provider == provider))


def below(provider: str, top: str, round_: int) -> Select[Any]:
    """The identifiers of the descriptions that this round has shown below a top-level one."""
    return _identifiers(provider).filter_by(top=top, round=round_).where(descriptions.c.identifier != top)


def _identifiers(provider: str) -> Select[Any]:
    return select(descriptions.c.identifier).where(descriptions.c.provider == provider)


def _is_stored(provider: str) -> Any:
    return exists().where(records.c.provider == provider, records.c.identifier == descriptions.c.identifier)


def top_nodes(connection: Connection, provider: str) -> Iterator[TopNode]:
    """Those that are no divisions, fonds by fonds."""
    is_its = (descriptions.c.provider == provider) & (descriptions.c.identifier == records.c.identifier)
    query = (
        select(*records.c["membership_key", "identifier"], *nodes.c["id", "parent_id", "other_parents"])
        .add_columns(descriptions.c.parent)
        .join_from(nodes, records, records.c.key == nodes.c.record_key)
        .outerjoin(descriptions, is_its)
        .where(nodes.c.provider == provider, nodes.c.kind == "record")
        .order_by(records.c.membership_key)
    )
    return map(TopNode._make, connection.execute(query.execution_options(yield_per=5000)))


def superseded(connection: Connection, provider: str) -> Iterator[tuple[str, int]]:
    """The nodes whose record has given way to its fonds' EAD, each with the key of that record."""
    is_its = (descriptions.c.provider == provider) & (descriptions.c.identifier == nodes.c.identifier)
    own = records.alias()
    query = (
        select(nodes.c.id, records.c.key)
        .join_from(unlinked, nodes, nodes.c.record_key == unlinked.c.record_key)
        .join(descriptions, is_its)
        .join(atom_fonds, (atom_fonds.c.provider == provider) & (atom_fonds.c.top == descriptions.c.top))
        .join(records, (records.c.provider == provider) & (records.c.identifier == descriptions.c.top))
        .where(unlinked.c.provider == provider, ~exists().where(own.c.key == unlinked.c.record_key))
        .where(atom_fonds.c.has_ead, nodes.c.xml.is_(None))
    )
    return ((node_id, key) for node_id, key in connection.execute(query.execution_options(yield_per=5000)))


def new_nodes(connection: Connection, provider: str, top_key: int, newer_than: int) -> list[str]:
    """The ids of the records' nodes above the key `newer_than` that are or were in the fonds with this record."""
    top = select(records.c.identifier).where(records.c.key == top_key).correlate(None).scalar_subquery()
    its = union(*(_identifiers(provider).where(column == top) for column in descriptions.c["top", "former_top"]))
    query = (
        select(nodes.c.id)
        .join_from(records, nodes, nodes.c.record_key == records.c.key)
        .where(records.c.provider == provider, records.c.identifier.in_(its), records.c.key != top_key)
        .where(nodes.c.key > newer_than, nodes.c.xml.is_(None))
    )
    return list(connection.scalars(query))
