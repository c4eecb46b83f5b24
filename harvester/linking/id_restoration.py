"""Giving their old ids to nodes that came from another finding aid, or that are back after an absence.

Records are linked batch by batch, so a component may turn up in its new finding aid before it has left its old one.
Therefore it first gets a new id, and this step exchanges that for the retired one once all records are placed.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache

import orjson
from sqlalchemy import Connection

from harvester.identity import minting
from harvester.identity.entries import Entry, below
from harvester.identity.fonds import is_same_fonds
from harvester.identity.matching import match
from harvester.identity.moves import match_moved, match_returned
from harvester.identity.signs import label_of, signs_of
from harvester.store import Store, nodes, retired
from harvester.store.nodes import NodeRow

# At most this many finding aids are searched for the origin of one finding aid's new nodes, the likeliest first.
_MAX_ORIGINS = 25
_RARE_LABEL = 4


@dataclass
class _Forest:
    """Some of a finding aid's nodes."""

    #: In document order.
    members: list[Entry] = field(default_factory=list)
    ids: dict[Entry, str] = field(default_factory=dict)
    #: The members that are the top of a finding aid.
    tops: list[Entry] = field(default_factory=list)
    #: By id, placeholder entries for parents that are not members.
    parents: dict[str, Entry] = field(default_factory=dict)


def restore_ids(store: Store, provider: str, *, newer_than: int) -> None:
    """`newer_than` is the highest key that a node had when the link stage began."""

    @cache
    def frequencies() -> Counter[int]:
        """For the label and the body of each retired node, how many nodes have it, whether retired or living."""
        with store.read() as connection:
            counts = Counter(
                sign for each in retired.all_signs(connection, provider) for sign in (each.label, each.content_hash)
            )
            for description in map(orjson.loads, nodes.descriptions_from_ead(connection, provider)):
                if (label := label_of(description)) in counts:
                    counts.update([label, signs_of(description, None).content_hash])
        return counts

    def is_rare(entry: Entry) -> bool:
        # The count includes the retired node and the new node themselves.
        return frequencies()[entry.signs.content_hash] <= 2 and frequencies()[entry.signs.label] <= _RARE_LABEL

    with store.read() as connection:
        keys = (
            nodes.grown_finding_aids(connection, provider, newer_than) if retired.has_any(connection, provider) else []
        )
    for key in keys:
        with store.read() as connection:
            new = nodes.added_to_record(connection, key, newer_than)
            old_ids = _recognise(connection, provider, new, is_rare=is_rare)
        if old_ids:
            with store.write() as connection:
                nodes.rename(connection, provider, old_ids)


def _recognise(
    connection: Connection, provider: str, rows: list[NodeRow], *, is_rare: Callable[[Entry], bool]
) -> dict[str, str]:
    """For each new node that is recognised as a retired node, its new id and the retired id."""
    new = _forest((row.id, row.parent_id, row.kind, Entry.of(row.description, row.source_id)) for row in rows)
    origins = retired.likely_records(connection, provider, [each.signs for each in new.members], limit=_MAX_ORIGINS)
    top = next((row for row in rows if row.kind == "record"), None)
    own = retired.record_of(connection, top.id) if top else None
    old_ids: dict[str, str] = {}
    for origin in dict.fromkeys(filter(None, [own, *origins])):
        gone = retired.of_record(connection, origin)
        # An OAI record that is back has the id that its identifier gives, and no other node may take that id.
        living = nodes.taken(connection, [row.id for row in gone if row.kind == "record"]) - {top and top.id}
        gone = [row for row in gone if row.id not in living]
        old = _forest((row.id, row.parent_id, row.kind, Entry(row.signs, row.description)) for row in gone)
        if top and not new.tops[0].partner:
            _match_tops(old, new, first_id=_first_id(top))
        returned = [
            pair
            for key, parent in new.parents.items()
            if key in old.parents
            for pair in match_returned(old.parents[key], parent)
        ]
        # Nodes that just left this same finding aid were already compared with its new nodes, on better evidence.
        was_compared = origin == rows[0].record_key and not top
        match_moved(
            [each for each in old.members if not (was_compared and each.content)],
            new.members,
            returned,
            is_rare=is_rare,
        )
        old_ids |= {new.ids[each.partner]: old.ids[each] for each in old.members if each.partner in new.ids}
        if all(each.partner for each in new.members):
            break
    return old_ids


def _first_id(top: NodeRow) -> str:
    """The id that a record of this name gets unless it is taken."""
    return minting.for_record(top.provider, top.identifier or orjson.loads(top.description).get("file", ""))


def _match_tops(old: _Forest, new: _Forest, *, first_id: str) -> None:
    [top] = new.tops
    for each in sorted(old.tops, key=lambda each: old.ids[each] != first_id):
        is_same_record = old.ids[each] == new.ids[top]
        if is_same_record or is_same_fonds(each, top, has_same_name=old.ids[each] == first_id):
            match(each, top)
            return


def _forest(rows: Iterable[tuple[str, str | None, str, Entry]]) -> _Forest:
    """Each row is an id, its parent's, its kind and its entry. Siblings are in order."""
    listed = list(rows)
    entries = {node_id: entry for node_id, _, _, entry in listed}
    forest, root = _Forest(ids={entry: node_id for node_id, entry in entries.items()}), Entry()
    for _, parent_id, kind, entry in listed:
        if kind == "record":
            forest.tops.append(entry)
        else:
            (entries.get(parent_id or "") or forest.parents.setdefault(parent_id or "", Entry())).add(entry)
    root.children = [*forest.tops, *forest.parents.values()]
    forest.members = [each for each in below(root) if each in forest.ids]
    return forest
