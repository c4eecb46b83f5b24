"""The two set models, NS-M and INS-M, and the mappings ζ and ξ between them.

A family keeps its structure (a tree of names) apart from its content (each division's own elements).
So a division with no element of its own stays a division, even where it equals another as a set.
Validation takes time linear in the total size of the sets; ζ and ξ take none.
"""

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Self, TypeVar

from nestor.errors import ModelError
from nestor.hierarchy import Hierarchy

K = TypeVar("K", bound=Hashable)
E = TypeVar("E", bound=Hashable)


class Family(Mapping[K, frozenset[E]]):
    """One fonds as a collection of named sets. `family[name]` is a set in the subclass's model."""

    def __init__(self, tree: Hierarchy[K], own: Mapping[K, frozenset[E]]) -> None:
        """Does not validate. Use `from_tree` or `from_sets`, which do."""
        self._tree = tree
        self._own = own

    @classmethod
    def from_tree(cls, tree: Hierarchy[K], own: Mapping[K, Iterable[E]]) -> Self:
        """Build from one tree and the elements that belong directly to each of its divisions."""
        if len(tree.roots) != 1:
            raise ModelError(f"A family has one root, not {len(tree.roots)}.", tree.roots)
        if unknown := [name for name in own if name not in tree]:
            raise ModelError(f"{unknown[0]!r} has elements but is not in the tree.", unknown)
        elements = {name: frozenset(own.get(name, ())) for name in tree}
        owners: dict[E, K] = {}
        for name, members in elements.items():
            for element in members:
                if (first := owners.setdefault(element, name)) != name:
                    raise ModelError(f"{element!r} belongs to both {first!r} and {name!r}.", [first, name])
        return cls(tree, elements)

    @classmethod
    def from_sets(cls, sets: Mapping[K, Iterable[E]]) -> Self:
        """Build from the sets themselves, or raise a `ModelError` that names those that break the model.

        Of two equal sets, the one given later becomes a child of the other.
        """
        frozen = {name: frozenset(members) for name, members in sets.items()}
        if not frozen:
            raise ModelError("A family needs at least one set.")
        parents, owners = cls._nest(frozen)
        own: dict[K, list[E]] = {name: [] for name in frozen}
        for element, name in owners.items():
            own[name].append(element)
        tree = Hierarchy({name: parents[name] for name in frozen})
        return cls(tree, {name: frozenset(members) for name, members in own.items()})

    @classmethod
    def validate(cls, sets: Mapping[K, Iterable[E]]) -> None:
        """Raise a `ModelError` that names the sets that break the model, if any do."""
        cls.from_sets(sets)

    def to_tree(self) -> tuple[Hierarchy[K], dict[K, frozenset[E]]]:
        """The arguments from which `from_tree` builds this family."""
        return self._tree, dict(self._own)

    @property
    def tree(self) -> Hierarchy[K]:
        return self._tree

    @property
    def root(self) -> K:
        return self._tree.roots[0]

    def own(self, name: K) -> frozenset[E]:
        """The elements that belong to this division directly."""
        return self._own[name]

    def __iter__(self) -> Iterator[K]:
        return iter(self._tree)

    def __len__(self) -> int:
        return len(self._tree)

    def __contains__(self, name: object) -> bool:
        return name in self._tree

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.to_tree() == other.to_tree()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._tree!r}, {self._own!r})"

    @staticmethod
    @abstractmethod
    def _nest(sets: dict[K, frozenset[E]]) -> tuple[dict[K, K | None], dict[E, K]]:
        """Find each set's parent and each element's own division."""


class NestedSets(Family[K, E]):
    """NS-M: a division's set holds its own elements and all its descendants'."""

    def __getitem__(self, name: K) -> frozenset[E]:
        return self._own[name].union(*(self._own[below] for below in self._tree.descendants(name)))

    @staticmethod
    def _nest(sets: dict[K, frozenset[E]]) -> tuple[dict[K, K | None], dict[E, K]]:
        root, *others = sorted(sets, key=lambda name: -len(sets[name]))
        parents: dict[K, K | None] = {root: None}
        # Going from large to small, the last set to hold an element is its smallest superset so far.
        owners = dict.fromkeys(sets[root], root)
        for name in others:
            if not sets[name] <= sets[root]:
                raise ModelError(
                    f"Not NS-M: no set holds all others, as {name!r} is not within {root!r}.", [root, name]
                )
            supersets = {owners[element] for element in sets[name]}
            if len(supersets) > 1:
                other = next(each for each in parents if each in supersets and not sets[name] <= sets[each])
                raise ModelError(
                    f"Not NS-M: {other!r} and {name!r} overlap, and neither holds the other.", [other, name]
                )
            parents[name] = supersets.pop() if supersets else root
            owners.update(dict.fromkeys(sets[name], name))
        return parents, owners


class InverseNestedSets(Family[K, E]):
    """INS-M: a division's set holds its own elements and all its ancestors'.

    Any two sets must meet in a set of the family, their lowest common ancestor. The published definition
    also admits {a, abc, abd}, where b belongs to no one division and ξ gives no NS-M; this class does not.
    """

    def __getitem__(self, name: K) -> frozenset[E]:
        return self._own[name].union(*(self._own[above] for above in self._tree.ancestors(name)))

    @staticmethod
    def _nest(sets: dict[K, frozenset[E]]) -> tuple[dict[K, K | None], dict[E, K]]:
        root, *others = sorted(sets, key=lambda name: len(sets[name]))
        parents: dict[K, K | None] = {root: None}
        # Going from small to large, the first set to hold an element is the division it belongs to.
        owners = dict.fromkeys(sets[root], root)
        for name in others:
            if not sets[root] <= sets[name]:
                raise ModelError(
                    f"Not INS-M: no set is within all others, as {root!r} is not within {name!r}.",
                    [root, name],
                )
            inherited = {element for element in sets[name] if element in owners}
            inherited_from = {owners[element] for element in inherited}
            parent = max(inherited_from, key=lambda each: len(sets[each]), default=root)
            if not sets[parent] <= inherited:
                raise ModelError(
                    f"Not INS-M: what {parent!r} and {name!r} share is not a set of the family.",
                    [parent, name],
                )
            if extra := inherited - sets[parent]:
                other = owners[extra.pop()]
                raise ModelError(
                    f"Not INS-M: {name!r} draws on both {parent!r} and {other!r}, and neither holds the other.",
                    [name, parent, other],
                )
            parents[name] = parent
            owners.update(dict.fromkeys(sets[name] - inherited, name))
        return parents, owners


def zeta(family: NestedSets[K, E]) -> InverseNestedSets[K, E]:
    """ζ: the same archive in INS-M."""
    return InverseNestedSets(family._tree, family._own)


def xi(family: InverseNestedSets[K, E]) -> NestedSets[K, E]:
    """ξ: the same archive in NS-M."""
    return NestedSets(family._tree, family._own)
