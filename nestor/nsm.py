"""NS-M over OAI-PMH: a setSpec is the path from the root down to a division."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

from nestor import setspec
from nestor.errors import ModelError
from nestor.hierarchy import Hierarchy

K = TypeVar("K", bound=Hashable)


def encode(divisions: Hierarchy[K], *, segment: Callable[[K], str] | None = None) -> dict[K, str]:
    """Each division's setSpec. Its segment is its number among its siblings, unless `segment` names it."""
    specs: dict[K, str] = {}
    taken: dict[K | None, set[str]] = {}
    for division in divisions:
        parent = divisions.parent(division)
        siblings = taken.setdefault(parent, set())
        step = segment(division) if segment else f"{len(siblings) + 1:04d}"
        if step in siblings or not setspec.is_legal_segment(step):
            raise ModelError(f"The segment {step!r} of {division!r} is illegal or taken.", [division])
        siblings.add(step)
        specs[division] = step if parent is None else f"{specs[parent]}:{step}"
    return specs


def decode(specs: Iterable[str]) -> Hierarchy[str]:
    """The tree of these setSpecs and of all that they imply.

    Siblings are ordered by number where all their last segments are numbers, else as given.
    """
    siblings: dict[str | None, list[str]] = {}
    for spec in setspec.in_listed_order(specs):
        siblings.setdefault(setspec.without_last_segment(spec), []).append(spec)
    parents: dict[str, str | None] = {}
    for parent, children in siblings.items():
        if all(setspec.is_number(setspec.last_segment(child)) for child in children):
            children.sort(key=lambda child: setspec.numeric_sort_key(setspec.last_segment(child)))
        parents.update(dict.fromkeys(children, parent))
    return Hierarchy(parents)
