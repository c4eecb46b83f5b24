"""INS-M over OAI-PMH: a setSpec is the path from a leaf division up.

A division therefore has one setSpec, or *name*, for every leaf division below it. A segment means
nothing alone: names belong together when a header lists them together.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from nestor import setspec
from nestor.errors import ModelError
from nestor.hierarchy import Hierarchy, cycles

K = TypeVar("K", bound=Hashable)


def encode(divisions: Hierarchy[K], *, segment: Callable[[K], str] | None = None) -> dict[K, list[str]]:
    """Each division's names. Leaves are numbered and every step up is `0001`, unless `segment` names them."""
    names: dict[K, list[str]] = {division: [] for division in divisions}
    leaves = [division for division in divisions if not divisions.children(division)]
    taken: set[str] = set()
    for number, leaf in enumerate(leaves, 1):
        name = ""
        for division in [leaf, *reversed(divisions.ancestors(leaf))]:
            step = segment(division) if segment else f"{1 if name else number:04d}"
            if not setspec.is_legal_segment(step) or (not name and step in taken):
                raise ModelError(f"The segment {step!r} of {division!r} is illegal or taken.", [division])
            name = f"{name}:{step}" if name else step
            names[division].append(name)
        taken.add(names[leaf][0])
    return names


@dataclass(frozen=True)
class Divisions:
    """The divisions that `decode` found. Each is identified by the first of its names."""

    tree: Hierarchy[str]
    names: dict[str, list[str]]
    #: The division that each name stands for.
    named: dict[str, str]
    #: Divisions whose names no header ties together, merged by their parent and setName.
    inferred: list[str]
    #: Divisions whose link upward would have closed a cycle, and which were made roots.
    cut: list[str]


def decode(set_names: Mapping[str, str], headers: Iterable[Sequence[str]]) -> Divisions:
    """Rebuild the tree from ListSets (setSpec to setName, in order) and from the headers' setSpecs.

    Siblings follow their first leaf: by number where those are all numbers, else as listed.
    """
    groups = _own_names(headers)
    specs = setspec.in_listed_order([*set_names, *(name for group in groups for name in group)])
    merger = _UnionFind(specs)
    for first, *others in groups:
        for other in others:
            merger.merge(first, other)
    guessed = _merge_by_set_name(merger, set_names, [names[0] for names in groups])

    members: dict[str, list[str]] = {}
    for spec in specs:
        members.setdefault(merger.find(spec), []).append(spec)
    names = {group[0]: group for group in members.values()}
    named = {name: division for division, group in names.items() for name in group}
    parents = {name: named[up] if (up := merger.parent(name)) else None for name in names}
    cut = [min(cycle) for cycle in cycles(parents)]
    parents.update(dict.fromkeys(cut))
    inferred = list(dict.fromkeys(named[name] for name in guessed))
    return Divisions(_in_leaf_order(parents, names), names, named, inferred, cut)


def is_single_chain(specs: Collection[str]) -> bool:
    """Whether these sets form one path of several steps, which NS-M and INS-M read in opposite ways."""
    deepest = setspec.without_prefixes(list(specs))
    return len(deepest) == 1 and ":" in deepest[0]


def fits(set_names: Mapping[str, str], headers: Iterable[Sequence[str]]) -> bool:
    """Whether these sets and headers are evidence of INS-M. False if they could be NS-M as well."""
    groups = _own_names(headers)
    if len(_parent_specs(set_names)) < sum(":" in spec for spec in set_names):
        return False  # A set has two direct subsets.
    shared = [names for names in groups if len(names) > 1]
    if shared:
        return 2 * sum(_are_names_of_one_division(names, set_names) for names in shared) > len(shared)
    # No record belongs to a division where paths meet, so only a setName can show that they do.
    with_record = {names[0] for names in groups}
    tops = [spec for spec in setspec.without_prefixes(list(set_names)) if ":" in spec and spec not in with_record]
    titles = [set_names[spec] for spec in tops if set_names[spec]]
    return len(set(titles)) < len(titles) and any(":" not in spec for spec in with_record)


def _own_names(headers: Iterable[Sequence[str]]) -> list[list[str]]:
    return [setspec.without_prefixes(header) for header in headers if header]


def _parent_specs(specs: Iterable[str]) -> set[str]:
    return {parent_spec for spec in specs if (parent_spec := setspec.without_last_segment(spec))}


def _are_names_of_one_division(names: Sequence[str], set_names: Mapping[str, str]) -> bool:
    """Whether a header looks like paths from several leaves to one division, rather than unrelated sets."""
    titles = {set_names[name] for name in names if set_names.get(name)}
    # Some providers number or qualify their setNames, so unequal ones are no proof against.
    same_division = len(titles) <= 1 or len({setspec.last_segment(name) for name in names}) == 1
    return (
        same_division
        and all(":" in name for name in names)
        and len({setspec.first_segment(name) for name in names}) == len(names)
    )


class _UnionFind:
    """Union-find over names, in which merging two names also merges their parents."""

    def __init__(self, specs: Sequence[str]) -> None:
        self.specs = specs
        self._leader = {spec: spec for spec in specs}
        self._above: dict[str, str] = {}
        for spec in specs:
            if below := setspec.without_last_segment(spec):
                self._above.setdefault(below, spec)

    def find(self, name: str) -> str:
        leader = self._leader
        while leader[name] != name:
            leader[name] = leader[leader[name]]
            name = leader[name]
        return name

    def parent(self, name: str) -> str | None:
        above = self._above.get(self.find(name))
        return self.find(above) if above else None

    def merge(self, kept: str, merged: str) -> None:
        while (kept := self.find(kept)) != (merged := self.find(merged)):
            self._leader[merged] = kept
            above = self._above.pop(merged, None)
            if above is None:
                return
            kept, merged = self._above.setdefault(kept, above), above


def _merge_by_set_name(merger: _UnionFind, set_names: Mapping[str, str], with_record: list[str]) -> list[str]:
    """From the roots down, merge each division that has no record into a sibling with the same setName."""
    children: dict[str | None, dict[str, str]] = {}
    for spec in merger.specs:
        # A name of one segment is a leaf, which has no other name.
        if ":" in spec:
            titles = children.setdefault(merger.parent(spec), {})
            division = merger.find(spec)
            titles[division] = titles.get(division) or set_names.get(spec, "")
    with_records = {merger.find(name) for name in with_record}
    guessed = []
    stack: list[list[str | None]] = [[None]]
    while stack:
        by_title: dict[str, list[str]] = {}
        for parent in stack.pop():
            for division, title in children.pop(parent, {}).items():
                if title:
                    by_title.setdefault(title, []).append(division)
                else:
                    stack.append([division])
        for divisions in by_title.values():
            known = [division for division in divisions if division in with_records]
            if len(known) > 1:
                stack.extend([division] for division in known)
                divisions = [division for division in divisions if division not in with_records]
            for division in divisions[1:]:
                merger.merge(divisions[0], division)
                guessed.append(division)
            stack.append(list(divisions))
    return guessed


def _in_leaf_order(parents: dict[str, str | None], names: dict[str, list[str]]) -> Hierarchy[str]:
    siblings: dict[str | None, list[str]] = {}
    for division, parent in parents.items():
        siblings.setdefault(parent, []).append(division)
    ordered: dict[str, str | None] = {}
    for parent, children in siblings.items():
        leaves = {child: [setspec.first_segment(name) for name in names[child]] for child in children}
        if all(setspec.is_number(leaf) for each in leaves.values() for leaf in each):
            first = {child: min(map(setspec.numeric_sort_key, each)) for child, each in leaves.items()}
            children.sort(key=first.__getitem__)
        ordered.update(dict.fromkeys(children, parent))
    return Hierarchy(ordered)
