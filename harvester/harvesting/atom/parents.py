"""Finding the parents of AtoM's descriptions, which Dublin Core does not name.

AtoM takes any description's identifier as a set, and lists it with all below it. Descriptions whose place is unknown
start at the top of their fonds, and move down whenever a sibling's list holds them. Each is listed once at most, and
only while it has such a sibling.
"""

from collections.abc import Callable, Collection, Sequence

from harvester.config import limits
from harvester.harvesting.atom.descriptions import list_below
from harvester.oai import Client
from harvester.store.atom import Listed

# An edit seldom comes with a move to a sibling that has nothing below it. More such siblings are not asked for that.
_FEW_LEAVES = 10
# After so many answers in a row that are no subtree, the site is taken to lack the feature.
_USELESS_ANSWERS = 5


class Subtrees:
    """Lists what is below a description. That is a side effect in AtoM, so it is given up where it does not work."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._useless = 0

    @property
    def is_given_up(self) -> bool:
        return self._useless >= _USELESS_ANSWERS

    def of(self, identifier: str, top: str) -> set[str] | None:
        """The description and all below it. None if the answer is nothing, or everything."""
        if self.is_given_up:
            return None
        listed = list_below(self._client, identifier)
        is_subtree = identifier in listed and top not in listed
        self._useless = 0 if is_subtree else self._useless + 1
        return listed if is_subtree else None


class ParentFinder:
    """Works on the descriptions below one top-level description, and changes them in place."""

    def __init__(self, top: str, members: Sequence[Listed], subtrees: Subtrees) -> None:
        self._top, self._subtrees = top, subtrees
        self._rows = {each.identifier: each for each in members}
        self._former = {each.identifier: each.parent for each in members}
        self._children: dict[str | None, dict[str, None]] = {}
        self._unplaced: set[str] = set()
        #: Whether the work so far may be stored unfinished. It may not if it has undone what was known.
        self.can_be_resumed = True
        for each in members:
            if each.parent is not None and each.parent not in self._rows:
                each.placement = "unknown"
        is_resumed = any(each.is_asked for each in members)
        for each in members:
            if each.placement in ("unknown", "saved", "edited"):
                self._unplaced.add(each.identifier)
            if each.parent and (
                each.parent not in self._rows or (each.identifier in self._unplaced and not is_resumed)
            ):
                each.parent, self.can_be_resumed = None, False
            self._children.setdefault(each.parent, {})[each.identifier] = None
        self._were_parents = set(self._former.values())
        self._likely_wholes = self._above(self._unplaced, self._former.get)
        self._unsure: set[str] = set()
        self._has_all_answers = True

    def run(self) -> None:
        stack: list[tuple[str | None, int]] = [(None, 1)] if self._unplaced else []
        while stack:
            parent, depth = stack.pop()
            if depth == limits.TREE_DEPTH - 1:
                self._flatten(parent)
                continue
            self._ask_children(parent)
            stack += [(child, depth + 1) for child in self._children.get(parent, ()) if child in self._children]
        for identifier in self._unplaced:
            is_sure = self._has_all_answers and identifier not in self._unsure
            self._rows[identifier].placement = "sure" if is_sure else "likely"
        for each in self._rows.values():
            each.is_asked = False

    def _flatten(self, parent: str | None) -> None:
        below = list(self._children[parent])
        for each in below:
            self._rows[each].parent = parent
            below += self._children.get(each, ())

    def _ask_children(self, parent: str | None) -> None:
        children = self._children.get(parent, {})
        waiting = self._unplaced.intersection(children)
        if not waiting:
            return
        # The likeliest come first, since the asking ends when none is left waiting.
        candidates = sorted(
            children, key=lambda each: (each not in self._likely_wholes, each not in self._were_parents)
        )
        has_many_leaves = sum(each not in self._were_parents for each in candidates) > _FEW_LEAVES
        arrived = {each for each in waiting if self._rows[each].placement != "edited" or self._former[each] != parent}
        for candidate in candidates:
            if candidate not in children or self._rows[candidate].is_asked or len(children) == 1:
                continue
            # One that has arrived is asked too, since it may have come between others and their parent.
            if not arrived and len(waiting) == (candidate in waiting):
                continue
            if not arrived and has_many_leaves and candidate not in self._were_parents:
                self._unsure |= waiting
                return
            taken = self._ask(candidate)
            waiting -= taken
            arrived -= taken

    def _ask(self, whole: str) -> set[str]:
        """Put below a description all that its list holds, and return those that have moved for it."""
        if (listed := self._subtrees.of(whole, self._top)) is None:
            self._has_all_answers = False
            return set()
        self._rows[whole].is_asked = True
        # An ancestor is listed only if it has been moved meanwhile, which the next run will see.
        listed -= self._above([whole], lambda each: self._rows[each].parent)
        taken = {each for each in listed if each in self._rows and self._rows[each].parent not in listed} - {whole}
        for each in taken:
            del self._children[self._rows[each].parent][each]
            self._rows[each].parent = whole
            self._children.setdefault(whole, {})[each] = None
        return taken

    @staticmethod
    def _above(identifiers: Collection[str], parent_of: Callable[[str], str | None]) -> set[str]:
        found: set[str] = set()
        for identifier in identifiers:
            step = parent_of(identifier)
            while step and step not in found:
                found.add(step)
                step = parent_of(step)
        return found
