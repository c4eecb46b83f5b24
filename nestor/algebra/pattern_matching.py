"""Finding the order-embeddings of a pattern in a tree, and the witness of each."""

import math
import time
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from typing import TypeVar

from nestor.algebra.pattern import Pattern
from nestor.errors import NestorError
from nestor.hierarchy import Hierarchy

K = TypeVar("K", bound=Hashable)


class LimitError(NestorError):
    """A selection has used up its budget. The results so far are correct, but incomplete."""


class Budget:
    """Limits the steps and seconds of a selection. `spend` raises `LimitError` once either runs out."""

    def __init__(
        self, steps: float = math.inf, seconds: float = math.inf, *, check: Callable[[], None] | None = None
    ) -> None:
        """`check` is called at each `spend`, and cancels the selection by raising an exception."""
        self._check = check
        self._limits = f"{steps:,} steps or {seconds:g} seconds"
        self._steps_left, self._deadline = steps, time.monotonic() + seconds

    def spend(self, steps: int = 1) -> None:
        if self._check:
            self._check()
        self._steps_left -= steps
        if self._steps_left < 0 or time.monotonic() > self._deadline:
            raise LimitError(f"The selection stopped at its limit of {self._limits}: make the pattern narrower.")


def embeddings(
    pattern: Pattern, tree: Hierarchy[K], fits: Callable[[str, K], bool], budget: Budget | None = None
) -> Iterator[dict[str, K]]:
    """Each way to match the pattern's sets, in original order.

    `fits` says whether a node meets a set's own predicates. If neither of two pattern sets lies below the other,
    the same must hold for the nodes that match them.
    """
    budget = budget or Budget()
    names, order = list(pattern.tree), list(tree)
    spans = _spans(tree, order)
    # Going up from the pattern's leaves, keep the nodes that have a candidate below them for each child set.
    below: dict[str, dict[K, list[K]]] = {}
    candidates: list[K] = []
    for name in reversed(names):
        budget.spend(len(order))
        needs = [below[child] for child in pattern.tree.children(name)]
        candidates = [node for node in order if all(node in each for each in needs) and fits(name, node)]
        below[name] = {}
        for node in candidates if pattern.sets[name].above else ():
            supersets = tree.ancestors(node) if pattern.sets[name].descendant_of else [tree.parent(node)]
            budget.spend(len(supersets))
            for superset in supersets:
                if superset is not None:
                    below[name].setdefault(superset, []).append(node)

    def extend(binding: dict[str, K]) -> Iterator[dict[str, K]]:
        if len(binding) == len(names):
            yield binding
            return
        name = names[len(binding)]
        above = pattern.tree.parent(name)
        sibling_spans = (
            [spans[binding[each]] for each in pattern.tree.children(above) if each in binding] if above else []
        )
        for node in below[name][binding[above]] if above else candidates:
            budget.spend()
            start, end = spans[node]
            if all(end <= sibling_start or sibling_end <= start for sibling_start, sibling_end in sibling_spans):
                yield from extend(binding | {name: node})

    return extend({})


def witness(pattern: Pattern, tree: Hierarchy[K], binding: Mapping[str, K]) -> set[K]:
    """The witness of one match: the matched sets, and the sets on the paths between them."""
    top, kept = binding[pattern.tree.roots[0]], set()
    for node in binding.values():
        step: K | None = node
        while step is not None and step not in kept:
            kept.add(step)
            step = None if step == top else tree.parent(step)
    return kept


def with_ancestors(tree: Hierarchy[K], owners: Iterable[K]) -> Collection[K]:
    """The `owners` and all their ancestors: in NS-M, the sets that contain an owner's elements."""
    found: set[K] = set()
    for owner in owners:
        step: K | None = owner
        while step is not None and step not in found:
            found.add(step)
            step = tree.parent(step)
    return found


def _spans(tree: Hierarchy[K], order: list[K]) -> dict[K, tuple[int, int]]:
    """Where each subtree begins and ends in the depth-first order."""
    sizes = dict.fromkeys(order, 1)
    for node in reversed(order):
        if (parent := tree.parent(node)) is not None:
            sizes[parent] += sizes[node]
    return {node: (n, n + sizes[node]) for n, node in enumerate(order)}
