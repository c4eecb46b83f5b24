"""Linking record to record, where each names the whole that it is a part of. One that names none stays in its sets."""

from collections import Counter
from collections.abc import Iterable, Mapping

from sqlalchemy import Connection

from harvester.config import limits
from harvester.linking.divisions import DivisionIds
from harvester.linking.references import References
from harvester.store import Store, nodes, sets
from harvester.store.nodes import NodeRow
from harvester.store.sets import Parents
from harvester.store.sql import chunks
from nestor import Hierarchy
from nestor.hierarchy import cycles


def link_records(store: Store, provider: str, structure: str, divisions: DivisionIds, *, only_sure: bool) -> list[str]:
    """Put every record under the parent that it names, and return a message for each kind of problem."""
    problems: Counter[str] = Counter()
    with store.read() as connection:
        references = References(connection, provider, structure, only_sure=only_sure)
        # Only records that are named as parents can be in a cycle, so only they are held in memory.
        tops = nodes.tops(connection, {parent for claim in references for parent in claim.parents})
        wanted = {claim.record_key: claim.parents for claim in references if claim.record_key in tops}
        tree = _tree_of_parents(tops, wanted, problems)
        wholes = _Wholes(connection, tops, tree, divisions)
        inner = [wholes.place_whole(key, wanted.get(key, [])) for key in tree]
        # All at once, or a parent and child that change places would be each other's parent for a moment.
        with store.write() as writer:
            nodes.write(writer, provider, {row.id: row for row in tops.values()}, inner)
        for claims in chunks(references):
            leaves = nodes.tops(connection, [claim.record_key for claim in claims if claim.record_key not in tops])
            rows = []
            for claim in claims:
                parents = [key for key in claim.parents if key in tops]
                problems["missing"] += not parents and claim.needs_parent
                if leaf := leaves.get(claim.record_key):
                    rows.append(wholes.place(leaf, _nearest(parents, tree), parents, claim.membership_key))
            _write_changed(store, provider, leaves.values(), rows)
        for pairs in chunks(nodes.misplaced_without_reference(connection, provider)):
            _write_changed(store, provider, [old for old, _ in pairs], [new for _, new in pairs])
    messages = {
        "missing": "{:,} records name a parent that is absent or ambiguous, and stand at the top.",
        "cycle": "{:,} cycles among the records' parents were cut.",
        "deep": f"{{:,}} records beyond the limit of {limits.TREE_DEPTH} levels stand at the top.",
    }
    return [message.format(problems[kind]) for kind, message in messages.items() if problems[kind]]


class _Wholes:
    """The records that are named as parents, in their tree."""

    def __init__(
        self, connection: Connection, tops: Mapping[int, NodeRow], tree: Hierarchy[int], divisions: DivisionIds
    ) -> None:
        self._tops, self._tree, self._divisions = tops, tree, divisions
        self._memberships = sets.memberships_of(connection, tops)
        #: For each of them, the division that its topmost whole stands in.
        self._enclosing: dict[int, str | None] = {}
        for key in tree:
            parent = tree.parent(key)
            own = self._divisions_of(self._memberships.get(key))
            self._enclosing[key] = next(iter(own), None) if parent is None else self._enclosing[parent]

    def place_whole(self, key: int, named: list[int]) -> NodeRow:
        return self.place(self._tops[key], self._tree.parent(key), named, self._memberships.get(key))

    def place(self, row: NodeRow, parent: int | None, named: list[int], membership_key: int | None) -> NodeRow:
        """The row under `parent`. Its other named parents and its sets are `other_parents`, unless above it."""
        ids = self._divisions_of(membership_key)
        if parent is not None:
            enclosing = self._enclosing[parent]
            above = [enclosing, *self._divisions.living.ancestors(enclosing)] if enclosing and ids else []
            ids = [self._tops[parent].id, *self._unrelated(row, parent, named), *(e for e in ids if e not in above)]
        parents = Parents.of(ids)
        return row._replace(parent_id=parents.parent_id, other_parents=parents.other_parents)

    def _unrelated(self, row: NodeRow, parent: int, named: list[int]) -> list[str]:
        if len(named) < 2:
            return []
        chains = {key: self._tree.ancestors(key) for key in named if key in self._tops}
        above = {parent, *(ancestor for chain in chains.values() for ancestor in chain)}
        return [self._tops[key].id for key, chain in chains.items() if key not in above and row.record_key not in chain]

    def _divisions_of(self, membership_key: int | None) -> list[str]:
        return self._divisions.parents.get(membership_key or 0, [])


def _write_changed(store: Store, provider: str, old: Iterable[NodeRow], new: list[NodeRow]) -> None:
    stored = {row.id: row for row in old}
    if changed := [row for row in new if row != stored[row.id]]:
        with store.write() as connection:
            nodes.write(connection, provider, stored, changed)


def _tree_of_parents(
    tops: Mapping[int, NodeRow], wanted: Mapping[int, list[int]], problems: Counter[str]
) -> Hierarchy[int]:
    def without_cycles(parents: dict[int, int | None]) -> tuple[Hierarchy[int], int]:
        # Cut by identifier, so that the order of arrival does not decide.
        cuts = [min(cycle, key=lambda key: tops[key].identifier or tops[key].id) for cycle in cycles(parents)]
        return Hierarchy(parents | dict.fromkeys(cuts)), len(cuts)

    choices = {key: [parent for parent in wanted.get(key, ()) if parent in tops] for key in tops}
    # A record may name its root as well as its parent. The candidate that names more ancestors is the nearer.
    parents = {key: max(each, key=lambda p: len(choices[p]), default=None) for key, each in choices.items()}
    tree, problems["cycle"] = without_cycles(parents)
    depths: dict[int | None, int] = {None: 0}
    for key in tree:
        parent = tree.parent(key)
        if depths[parent] >= limits.TREE_DEPTH - 1:
            parent = None
            problems["deep"] += 1
        parents[key], depths[key] = parent, depths[parent] + 1
    return Hierarchy(parents)


def _nearest(parents: list[int], tree: Hierarchy[int]) -> int | None:
    if len(parents) < 2:
        return parents[0] if parents else None
    above = {ancestor for parent in parents for ancestor in tree.ancestors(parent)}
    return next(parent for parent in parents if parent not in above)
