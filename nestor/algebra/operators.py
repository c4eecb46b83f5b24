"""The operators. Each gives a list of valid families in the model of its input, and changes nothing.

The NESTOR paper defines selection. The others follow the tree algebra TAX. A result that is no valid family, such as
one in which two sets have the same name, raises `ModelError`.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from nestor.algebra.pattern import Pattern
from nestor.algebra.pattern_matching import Budget, embeddings, with_ancestors, witness
from nestor.errors import ModelError
from nestor.families import Family
from nestor.hierarchy import Hierarchy

F = TypeVar("F", bound=Family[Any, Any])
Binding = Mapping[str, Any]


class Tagged(NamedTuple):
    """A set's name or an element, marked with the operand that it came from so that operands stay apart."""

    operand: int
    value: Hashable

    def __str__(self) -> str:
        return str(self.value)


def bindings(family: Family[Any, Any], pattern: Pattern, budget: Budget | None = None) -> Iterator[Binding]:
    """For each embedding, the name of the set that each pattern set is matched by."""
    tree = family.tree

    def holding(predicate: Callable[[Any], bool]) -> Collection[Hashable]:
        return with_ancestors(
            tree, (name for name in tree if any(predicate(_untagged(each)) for each in family.own(name)))
        )

    contain = {name: [holding(p) for p in each.contains] for name, each in pattern.sets.items()}
    exclude = {name: [holding(p) for p in each.lacks] for name, each in pattern.sets.items()}

    def fits(name: str, node: Hashable) -> bool:
        wanted = pattern.sets[name]
        return (
            wanted.root in (None, tree.parent(node) is None)
            and wanted.leaf in (None, not tree.children(node))
            and all(node in each for each in contain[name])
            and not any(node in each for each in exclude[name])
            and all(predicate(_untagged(node)) for predicate in wanted.itself)
        )

    return (
        each for each in embeddings(pattern, tree, fits, budget) if not pattern.where or pattern.where(family, each)
    )


def select(collection: Iterable[F], pattern: Pattern, budget: Budget | None = None) -> list[F]:
    """A witness for each embedding, with all subsets of the sets on the adornment list."""
    return [_witness(family, pattern, each) for family in collection for each in bindings(family, pattern, budget)]


def project(collection: Iterable[F], pattern: Pattern, keep: Sequence[str]) -> list[F]:
    """Only the matches of the sets in `keep`, and the subsets of those that are adorned, nested as they were."""
    pattern.check_names(keep, "keep")
    results = []
    for family in collection:
        found = list(bindings(family, pattern))
        kept = {each[name] for each in found for name in keep}
        adorned = {each[name] for each in found for name in pattern.adorn if name in keep}
        results += _restricted(family, kept.union(*map(family.tree.descendants, adorned)))
    return results


def union(left: Iterable[F], right: Iterable[F]) -> list[F]:
    """The families of both operands, without duplicates. Equality is by names, order and elements, in either model."""
    return list({_equality_key(family): family for family in (*left, *right)}.values())


def intersection(left: Iterable[F], right: Iterable[F]) -> list[F]:
    others = set(map(_equality_key, right))
    return [family for family in union(left, []) if _equality_key(family) in others]


def difference(left: Iterable[F], right: Iterable[F]) -> list[F]:
    others = set(map(_equality_key, right))
    return [family for family in union(left, []) if _equality_key(family) not in others]


def product(left: Iterable[F], right: Iterable[F], root: Hashable = "product") -> list[F]:
    """For each pair, a new empty root over both. Their names and elements are `Tagged` 0 and 1."""
    others = list(right)
    return [_under_new_root(root, [one, other]) for one in left for other in others]


def join(left: Iterable[F], right: Iterable[F], pattern: Pattern) -> list[F]:
    """A selection on the product. The pattern's `where` is the join condition."""
    return select(product(left, right), pattern)


def group(collection: Iterable[F], pattern: Pattern, key: Callable[[F, Binding], Hashable]) -> list[F]:
    """For each value of `key`, a root of that name over the witnesses that have it, `Tagged` by their order."""
    groups: dict[Hashable, list[F]] = {}
    for family in collection:
        for binding in bindings(family, pattern):
            groups.setdefault(key(family, binding), []).append(_witness(family, pattern, binding))
    return [_under_new_root(name, witnesses) for name, witnesses in groups.items()]


def aggregate(
    collection: Iterable[F], pattern: Pattern, of: str, function: Callable[[list[Any]], Hashable], label: str
) -> list[F]:
    """Give each root the element `(label, value)`: `function` of all that the matches of `of` contain."""
    results = []
    for family, matched in _matched(collection, pattern, of):
        inside = _with_subsets(family, matched)
        tree, own = family.to_tree()
        own[family.root] |= {
            (label, function([_untagged(each) for name in tree if name in inside for each in own[name]]))
        }
        results.append(family.from_tree(tree, own))
    return results


def rename(collection: Iterable[F], pattern: Pattern, of: str, to: Callable[[Any], Hashable]) -> list[F]:
    """Give each match of `of` the name that `to` makes of its own."""
    results = []
    for family, matched in _matched(collection, pattern, of):
        names = {name: to(name) if name in matched else name for name in family}
        rows = [(names[name], names.get(family.tree.parent(name)), family.own(name)) for name in family]
        results.append(_from_rows(family, rows))
    return results


def update(collection: Iterable[F], pattern: Pattern, of: str, to: Callable[[Any], Hashable]) -> list[F]:
    """Replace each own element of each match of `of` by what `to` makes of it."""
    results = []
    for family, matched in _matched(collection, pattern, of):
        tree, own = family.to_tree()
        results.append(family.from_tree(tree, own | {name: frozenset(map(to, own[name])) for name in matched}))
    return results


def insert(collection: Iterable[F], pattern: Pattern, into: str, make: Callable[[Any], Family[Any, Any]]) -> list[F]:
    """Add, as the last subset of each match of `into`, the family that `make` gives for that match's name."""
    results = []
    for family, matched in _matched(collection, pattern, into):
        rows = _rows(family)
        for name in (each for each in family if each in matched):
            rows += [(new, name if above is None else above, own) for new, above, own in _rows(make(name))]
        results.append(_from_rows(family, rows))
    return results


def delete(collection: Iterable[F], pattern: Pattern, of: str) -> list[F]:
    """Remove each match of `of` with its subsets and their elements. A family whose root matches is gone."""
    return [
        rest
        for family, matched in _matched(collection, pattern, of)
        for rest in _restricted(family, set(family) - _with_subsets(family, matched))
    ]


Row = tuple[Hashable, Hashable | None, Iterable[Hashable]]


def _rows(family: Family[Any, Any]) -> list[Row]:
    return [(name, family.tree.parent(name), family.own(name)) for name in family]


def _equality_key(family: Family[Any, Any]) -> Hashable:
    return tuple((name, family.tree.parent(name), family.own(name)) for name in family)


def _from_rows(like: F, rows: Sequence[Row]) -> F:
    parents = {name: above for name, above, _ in rows}
    if len(parents) < len(rows):
        names = [name for name, _, _ in rows]
        duplicate = next(name for name in parents if names.count(name) > 1)
        raise ModelError(f"Two sets would both be named {duplicate!r}.", [duplicate])
    return like.from_tree(Hierarchy(parents), {name: own for name, _, own in rows})


def _untagged(value: Hashable) -> Hashable:
    while isinstance(value, Tagged):
        value = value.value
    return value


def _under_new_root(root: Hashable, families: Sequence[F]) -> F:
    rows: list[Row] = [(root, None, ())]
    for n, family in enumerate(families):
        for name, above, own in _rows(family):
            rows.append(
                (Tagged(n, name), root if above is None else Tagged(n, above), [Tagged(n, each) for each in own])
            )
    return _from_rows(families[0], rows)


def _matched(collection: Iterable[F], pattern: Pattern, name: str) -> Iterator[tuple[F, set[Hashable]]]:
    pattern.check_names([name], "The operator")
    return ((family, {each[name] for each in bindings(family, pattern)}) for family in collection)


def _with_subsets(family: Family[Any, Any], names: Iterable[Hashable]) -> set[Hashable]:
    inside = set(names)
    for name in family:
        if family.tree.parent(name) in inside:
            inside.add(name)
    return inside


def _witness(family: F, pattern: Pattern, binding: Binding) -> F:
    adornment = (family.tree.descendants(binding[name]) for name in pattern.adorn)
    return _restricted(family, witness(pattern, family.tree, binding).union(*adornment))[0]


def _restricted(family: F, kept: Collection[Hashable]) -> list[F]:
    """Keep only the sets in `kept`, each under its nearest kept superset. Each topmost set starts a family."""
    nearest: dict[Hashable, tuple[Hashable, list[Row]] | None] = {None: None}
    results: list[list[Row]] = []
    for name in family:
        above = nearest[name] = nearest[family.tree.parent(name)]
        if name in kept:
            rows = above[1] if above else []
            results += [] if above else [rows]
            rows.append((name, above[0] if above else None, family.own(name)))
            nearest[name] = name, rows
    return [_from_rows(family, rows) for rows in results]
