"""Linking record to record, where each names the whole that it is a part of."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from sqlalchemy import Connection

from harvester import formats
from harvester.config import limits
from harvester.config.options import Provider
from harvester.errors import UnreadableError
from harvester.linking.detection import ARCHIVESSPACE_RECORD
from harvester.store import Store, aliases, nodes, records
from harvester.store.aliases import CODE, OAI_IDENTIFIER, TITLE, Names
from harvester.store.nodes import NodeRow
from harvester.store.sql import chunks, to_json
from nestor import Description, Hierarchy
from nestor.hierarchy import cycles


@dataclass
class ReferenceCounts:
    """How many records name a parent: by its identifier or code, and in any way."""

    sure: int = 0
    claims: int = 0


def read_names(connection: Connection, provider: Provider, keys: list[int], structure: str) -> dict[int, Names]:
    names = {}
    for record in records.load(connection, keys):
        try:
            units = formats.map_record(record.xml, include_internal=provider.include_internal).units
        except UnreadableError:
            continue
        if not units:
            names[record.key] = Names({}, [])
        elif structure == "archivesspace":
            names[record.key] = _archivesspace_names(record.identifier, units[0].description)
        else:
            names[record.key] = _names(record.identifier, units[0].description, provider.structure == "relations")
    return names


def count_references(connection: Connection, provider: str) -> ReferenceCounts:
    counted = ReferenceCounts()
    for claim in aliases.claims(connection, provider):
        counted.sure += claim.is_sure
        counted.claims += 1
    return counted


def link_records(store: Store, provider: str) -> list[str]:
    """Put every record under the parent that it names, and return a message for each kind of problem."""
    problems: Counter[str] = Counter()
    with store.read() as connection:
        # Only records that are named as parents can be in a cycle, so only they are held in memory.
        named = {parent for claim in aliases.claims(connection, provider) for parent in claim.parents}
        tops = nodes.tops(connection, named)
        wanted = {c.record_key: c.parents for c in aliases.claims(connection, provider) if c.record_key in tops}
        tree = _tree_of_parents(tops, wanted, problems)
        inner = [_placed(tops[key], tree.parent(key), wanted.get(key, []), tops, tree) for key in tree]
        # All at once, or a parent and child that change places would be each other's parent for a moment.
        with store.write() as writer:
            nodes.write(writer, provider, {row.id: row for row in tops.values()}, inner)
        for claims in chunks(aliases.claims(connection, provider)):
            leaves = nodes.tops(connection, [claim.record_key for claim in claims if claim.record_key not in tops])
            rows = []
            for claim in claims:
                parents = [key for key in claim.parents if key in tops]
                problems["missing"] += not parents and not claim.names_itself
                if leaf := leaves.get(claim.record_key):
                    rows.append(_placed(leaf, _nearest(parents, tree), parents, tops, tree))
            _write_changed(store, provider, leaves.values(), rows)
        for rows in chunks(nodes.placed_without_reference(connection, provider)):
            _write_changed(store, provider, rows, [row._replace(parent_id=None, other_parents=None) for row in rows])
    messages = {
        "missing": "{:,} records name a parent that is absent or ambiguous, and stand at the top.",
        "cycle": "{:,} cycles among the records' parents were cut.",
        "deep": f"{{:,}} records beyond the limit of {limits.TREE_DEPTH} levels stand at the top.",
    }
    return [message.format(problems[kind]) for kind, message in messages.items() if problems[kind]]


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


def _placed(
    row: NodeRow, parent: int | None, named: list[int], tops: Mapping[int, NodeRow], tree: Hierarchy[int]
) -> NodeRow:
    """The row under `parent`. Other named parents that are not ancestors of each other become `other_parents`."""
    others = []
    if parent is not None and len(named) > 1:
        chains = {key: tree.ancestors(key) for key in named if key in tops}
        above = {parent, *(ancestor for chain in chains.values() for ancestor in chain)}
        others = [tops[key].id for key, chain in chains.items() if key not in above and row.record_key not in chain]
    parent_id = None if parent is None else tops[parent].id
    return row._replace(parent_id=parent_id, other_parents=to_json(others) if others else None)


def _references(description: Description, field: str) -> list[str]:
    values = description.get("part_of", ()) if field == "part_of" else description.get("relations", ())
    return [name for value in values for name in dict.fromkeys([value.get("uri"), value["text"]]) if name]


def _names(identifier: str, description: Description, trust_any_relation: bool) -> Names:
    own = dict.fromkeys([description["title"], identifier.rpartition(":")[2]], TITLE)
    codes = [
        description.get("reference_code"),
        *(each["text"] for each in description.get("identifiers", ())),
    ]
    own |= {code: CODE for code in codes if code} | {identifier: OAI_IDENTIFIER}
    parents = _references(description, "part_of")
    # Simple Dublin Core cannot say what kind of relation it means, so the operator must opt in.
    return Names(own, parents or (_references(description, "relations") if trust_any_relation else []))


def _archivesspace_names(identifier: str, description: Description) -> Names:
    """A component names its collection as "title, identifier". Whole labels are compared."""
    kind = ARCHIVESSPACE_RECORD.search(identifier)
    if kind and kind[1] == "archival_objects":
        return Names({}, (_references(description, "part_of") or _references(description, "relations"))[-1:])
    codes = [
        description.get("reference_code"),
        *(each["text"] for each in description.get("identifiers", ())),
    ]
    return Names({f"{description['title']}, {code}": CODE for code in codes if code}, [])
