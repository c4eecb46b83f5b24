"""How each kind of provider's sets stand for divisions."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from sqlalchemy import Connection

from harvester.config.options import Provider
from harvester.linking import field_names
from harvester.store.sets import Membership, in_use, listed
from nestor import Hierarchy, insm, nsm, setspec
from nestor.hierarchy import cycles


@dataclass(frozen=True)
class ProviderSets:
    """A provider's sets, from ListSets and from the headers of its records."""

    #: From setSpec to setName, as ListSets gave them.
    names: Mapping[str, str]
    memberships: Sequence[Membership]
    #: The sets that are harvested. Empty for all.
    selected: Collection[str] = ()

    @classmethod
    def read(cls, connection: Connection, provider: Provider) -> Self:
        names = {spec: each.name for spec, each in listed(connection, provider.name).items()}
        return cls(names, in_use(connection, provider.name), provider.sets)

    @property
    def field_names(self) -> set[str]:
        return field_names.find(self.names, {spec for each in self.memberships for spec in each.specs})

    def is_selected(self, spec: str) -> bool:
        return not self.selected or any(setspec.is_within(spec, each) for each in self.selected)


@dataclass
class Layout:
    """The tree of divisions, each identified by one of its setSpecs."""

    tree: Hierarchy[str] = field(default_factory=lambda: Hierarchy({}))
    #: For each division that has several setSpecs, all of them.
    names: dict[str, list[str]] = field(default_factory=dict)
    #: For each membership, the divisions that its records are in, the primary one first.
    parents: dict[int, list[str]] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)
    #: Whether the software is known never to give one set's setSpec to another.
    has_lasting_specs: bool = False
    #: Whether each setSpec is the identifier of a record, which stays the same whatever moves into or out of its set.
    has_identifiers: bool = False
    #: The first segments of setSpecs that are no divisions.
    field_names: Collection[str] = ()

    def names_of(self, division: str) -> list[str]:
        return self.names.get(division) or [division]


def nested(sets: ProviderSets) -> Layout:
    named = dict.fromkeys(spec for each in sets.memberships for spec in each.specs)
    tree = nsm.decode([*sets.names, *sorted(named)])
    tree = _pruned(tree, [*named, *filter(sets.is_selected, sets.names)])
    if fields := sets.field_names:
        kept = {spec: tree.parent(spec) for spec in tree if spec not in fields}
        tree = Hierarchy({spec: None if parent in fields else parent for spec, parent in kept.items()})
    facets = set(filter(field_names.is_facet, fields))
    order = {spec: n for n, spec in enumerate(tree)}

    def rank(spec: str) -> tuple[bool, bool, int, int]:
        """The longest chain says the most. Header order is not used, since it may differ from run to run."""
        start = setspec.first_segment(spec)
        return not sets.is_selected(spec), start in facets, (start in fields) - spec.count(":"), order[spec]

    return Layout(tree, {}, {each.key: sorted(each.specs, key=rank) for each in sets.memberships}, field_names=fields)


def inverse(sets: ProviderSets) -> Layout:
    # A header need not be sent again when a leaf goes, so it may hold names that no longer exist.
    headers = {each.key: [spec for spec in each.specs if spec in sets.names] or each.specs for each in sets.memberships}
    found = insm.decode(sets.names, sorted(headers.values()))
    parents = {key: [found.named[specs[0]]] for key, specs in headers.items()}
    wanted = [specs[0] for specs in parents.values()] + [found.named[s] for s in sets.names if sets.is_selected(s)]
    layout = Layout(_pruned(found.tree, wanted), found.names, parents)
    if inferred := [each for each in found.inferred if each in layout.tree]:
        layout.findings.append(
            f"{len(inferred):,} divisions were inferred by merging sets with the same parent and setName, "
            "since no record ties them together."
        )
    if found.cut:
        layout.findings.append(f"The headers make a cycle of sets, which was cut at {found.cut[0]}.")
    return layout


def atom(sets: ProviderSets, finding_aids: Collection[str] = ()) -> Layout:
    """A setSpec is the identifier of the top-level description. Its colons are no path.

    The `finding_aids` are those that came as EAD, which holds their whole hierarchy.
    """
    parents = {
        each.key: [spec for spec in each.specs if not spec.startswith("oai:virtual:") and spec not in finding_aids]
        for each in sets.memberships
    }
    named = {spec for specs in parents.values() for spec in specs}
    order = [*filter(named.__contains__, sets.names), *sorted(named)]
    return Layout(Hierarchy(dict.fromkeys(order)), {}, parents, has_lasting_specs=True, has_identifiers=True)


def dspace(sets: ProviderSets) -> Layout:
    """A header lists the communities, nearest first, and then the collections."""
    set_parents: dict[str, str | None] = {}
    parents = {}
    for each in sets.memberships:
        communities = [spec for spec in each.specs if spec.startswith("com_")]
        collections = [spec for spec in each.specs if spec.startswith("col_")]
        parents[each.key] = collections or communities[:1]
        # With several collections the chains are mixed. Of the others, the newest header is believed.
        if len(collections) <= 1:
            chain = collections + communities
            set_parents.update(zip(chain, [*chain[1:], None], strict=False))
    layout = Layout(parents=parents, has_lasting_specs=True)
    if unplaced := {spec for specs in parents.values() for spec in specs} - set_parents.keys():
        set_parents.update(dict.fromkeys(unplaced))
        layout.findings.append(
            f"{len(unplaced):,} collections have no community, since all their items are in others too."
        )
    set_parents.update(dict.fromkeys([min(cycle) for cycle in cycles(set_parents)]))
    order = [*filter(set_parents.__contains__, sets.names), *sorted(set_parents)]
    tree = Hierarchy({spec: set_parents[spec] for spec in order})
    layout.tree = _pruned(tree, [spec for specs in parents.values() for spec in specs])
    return layout


def _pruned(tree: Hierarchy[str], wanted: Sequence[str]) -> Hierarchy[str]:
    """Only these divisions and their ancestors."""
    kept: set[str] = set()
    for division in wanted:
        step: str | None = division
        while step is not None and step not in kept:
            kept.add(step)
            step = tree.parent(step)
    return tree if len(kept) == len(tree) else Hierarchy({each: tree.parent(each) for each in tree if each in kept})


def lay_out(
    structure: str,
    sets: ProviderSets,
    *,
    is_ead: bool,
    beside_relations: str = "flat",
    finding_aids: Collection[str] | None = None,
) -> Layout:
    """No divisions for a structure that makes no use of sets. With "relations", sets follow `beside_relations`."""
    structure = beside_relations if structure == "relations" else structure
    layouts: dict[str, Callable[[ProviderSets], Layout]] = {"nsm": nested, "insm": inverse, "dspace": dspace}
    if structure == "atom" and (finding_aids is not None or not is_ead):
        return atom(sets, finding_aids or ())
    return layouts[structure](sets) if structure in layouts else Layout()


def is_by_reference(structure: str, *, is_ead: bool) -> bool:
    """Whether records are linked by the parents that they name."""
    return structure == "relations" or (structure == "archivesspace" and not is_ead)
