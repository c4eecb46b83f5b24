"""Matching a provider's sets to the stored divisions. A setSpec changes when its set moves, and may be reused."""

from collections import Counter
from collections.abc import Mapping, Sequence

from sqlalchemy import Connection

from harvester.identity.entries import Entry, EntryPair, join
from harvester.identity.matching import match
from harvester.identity.signs import is_opaque
from harvester.linking.component_identity import stored_tree
from harvester.linking.layouts import Layout
from harvester.store import nodes, unlinked
from harvester.store.nodes import NodeRow
from harvester.store.sets import Membership
from nestor import setspec


def recognise_divisions(
    connection: Connection,
    provider: str,
    old: Sequence[tuple[NodeRow, list[str]]],
    layout: Layout,
    contents: Mapping[str, str],
    memberships: Sequence[Membership],
) -> dict[str, NodeRow]:
    """For each division of the layout that was there before, its row.

    `old` has each stored division with its setSpecs, and `contents` each new one's description.
    """
    if not old:
        return {}

    def entry(content: str, key: str | None, spec: str) -> Entry:
        made = Entry.of(content, key)
        is_lasting = layout.has_lasting_specs or is_opaque(setspec.last_segment(spec))
        made.signs = made.signs._replace(is_key_opaque=is_lasting)
        return made

    olds = {row.id: entry(row.description, row.id, names[0]) for row, names in old}
    ids_by_spec = {name: row.id for row, names in old for name in names}
    news, new_root, same_spec = {}, Entry(), []
    for division, content in contents.items():
        # For the matching, a setSpec is as good as the id of the division that bore it.
        former = Counter(ids_by_spec[name] for name in layout.names_of(division) if name in ids_by_spec).most_common(1)
        news[division] = entry(content, former[0][0] if former else None, division)
        same_spec += [(node_id, news[division]) for node_id, _ in former]
    for division, each in news.items():
        news.get(layout.tree.parent(division) or "", new_root).add(each)
    votes: Counter[EntryPair] = Counter()
    for node_id, key, count in _record_movements(connection, provider, memberships):
        if node_id in olds and (parents := layout.parents.get(key)):
            votes[olds[node_id], news[parents[0]]] += count
    match(stored_tree((row for row, _ in old), olds, Entry()), new_root, votes=votes)
    # Where a set was empty, nothing speaks against its setSpec, and nothing else could tell that it was renamed.
    left = {node_id: new for node_id, new in same_spec if not olds[node_id].partner and not new.partner}
    for node_id in left.keys() - nodes.with_children(connection, left):
        join(olds[node_id], left[node_id])
    rows = {olds[row.id]: row for row, _ in old}
    return {division: rows[each.partner] for division, each in news.items() if each.partner}


def _record_movements(
    connection: Connection, provider: str, memberships: Sequence[Membership]
) -> list[tuple[str, int, int]]:
    """The division that some records were in, the key of their membership now, and how many they are."""
    moves = unlinked.former_parents(connection, provider)
    sources, queued = {node_id for node_id, _, _ in moves}, unlinked.queued_memberships(connection, provider)
    linked = [each for each in memberships if each.parents]
    # Counting is slow, so a membership that no record has joined or left gets a count of 1.
    changed_keys = {each.key for each in linked if each.key in queued or each.parents[0] in sources}
    counts = unlinked.count_others(connection, changed_keys)
    stayed = [
        (each.parents[0], each.key, counts.get(each.key, 0) if each.key in changed_keys else 1) for each in linked
    ]
    return [each for each in stayed if each[2]] + moves
