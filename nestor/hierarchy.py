"""An ordered forest. Nothing here recurses, so depth is no concern."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Generic, TypeVar

from nestor.errors import ModelError

K = TypeVar("K", bound=Hashable)


class Hierarchy(Generic[K]):
    """Nodes and their parents. Siblings keep the order in which they are given.

    >>> archive = Hierarchy({"fonds": None, "letters": "fonds", "1943": "letters", "wills": "fonds"})
    >>> archive.ancestors("1943")
    ['fonds', 'letters']
    >>> archive.lowest_common_ancestor("1943", "wills")
    'fonds'
    """

    def __init__(self, parents: Mapping[K, K | None]) -> None:
        self._parents = dict(parents)
        self._children: dict[K | None, list[K]] = {}
        for node, parent in self._parents.items():
            if parent is not None and parent not in self._parents:
                raise ModelError(f"The parent {parent!r} of {node!r} is not in the hierarchy.", [node])
            self._children.setdefault(parent, []).append(node)
        reached = set(self)
        if len(reached) < len(self._parents):
            unreachable = [node for node in self._parents if node not in reached]
            raise ModelError(f"A cycle cuts {unreachable[0]!r} off from every root.", unreachable)

    def __len__(self) -> int:
        return len(self._parents)

    def __contains__(self, node: object) -> bool:
        return node in self._parents

    def __iter__(self) -> Iterator[K]:
        """Every node, depth first, in original order."""
        return self._walk(self.roots)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Hierarchy) and self._children == other._children

    def __repr__(self) -> str:
        return f"Hierarchy({ {node: self._parents[node] for node in self}!r})"

    @property
    def roots(self) -> list[K]:
        return list(self._children.get(None, ()))

    def parent(self, node: K) -> K | None:
        return self._parents[node]

    def children(self, node: K) -> list[K]:
        if node not in self._parents:
            raise KeyError(node)
        return list(self._children.get(node, ()))

    def ancestors(self, node: K) -> list[K]:
        """From the root to the parent."""
        chain = []
        parent = self._parents[node]
        while parent is not None:
            chain.append(parent)
            parent = self._parents[parent]
        return chain[::-1]

    def descendants(self, node: K) -> Iterator[K]:
        """Depth first, in original order, without the node itself."""
        return self._walk(self.children(node))

    def lowest_common_ancestor(self, node: K, *others: K) -> K | None:
        """The deepest node whose subtree holds all the given nodes, possibly one of them. None across trees."""
        return last_common_step([*self.ancestors(each), each] for each in (node, *others))

    def _walk(self, start: list[K]) -> Iterator[K]:
        stack = start[::-1]
        while stack:
            node = stack.pop()
            yield node
            stack.extend(reversed(self._children.get(node, ())))


def last_common_step(paths: Iterable[Sequence[K]]) -> K | None:
    """The last step that all these paths from a root share."""
    shared = None
    for steps in zip(*paths, strict=False):
        if len(set(steps)) > 1:
            break
        shared = steps[0]
    return shared


def cycles(parents: Mapping[K, K | None]) -> Iterator[list[K]]:
    """Each cycle in a mapping from child to parent, once. A parent that is not a key counts as a root."""
    visited: set[K] = set()
    for start in parents:
        path: dict[K, int] = {}
        node: K | None = start
        while node is not None and node not in visited and node not in path:
            path[node] = len(path)
            node = parents.get(node)
        if node is not None and node in path:
            yield list(path)[path[node] :]
        visited.update(path)
