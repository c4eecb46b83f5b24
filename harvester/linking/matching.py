"""Recognising the nodes of an old tree in a new one, so that they keep their ids.

No one sign can be trusted. An EAD `id` may be missing, renumbered or made anew by each export; a setSpec
changes when its division moves; titles repeat and get corrected. So the surest signs are tried first, and
each pair that is found lets its children be paired by weaker ones.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher

import orjson

from harvester.store.nodes import NodeRow
from nestor import Description

_ALIKE = 0.5
_MOST_COMPARISONS = 10_000


@dataclass(slots=True, eq=False)
class Entry:
    """A node as the matcher sees it."""

    source_id: str | None
    #: The description as JSON.
    content: str
    parent: "Entry | None" = None
    children: list["Entry"] = field(default_factory=list)
    twin: "Entry | None" = None
    title: str = ""
    code: str | None = None
    details: frozenset[str] = frozenset()
    #: Hashes of all that is below it, and of that with itself.
    below: int = 0
    whole: int = 0

    def add(self, child: "Entry") -> "Entry":
        child.parent = self
        self.children.append(child)
        return child


Sign = Callable[[Entry], Hashable]
Votes = Mapping[tuple[Entry, Entry], int]

_SURE_SIGNS: list[Sign] = [
    lambda entry: entry.source_id and (entry.source_id, entry.content),
    lambda entry: entry.whole,
]
_FAIR_SIGNS: list[Sign] = [
    lambda entry: entry.code and (entry.code, entry.title),
    lambda entry: entry.source_id,
    lambda entry: entry.below and (entry.below, entry.code),
    lambda entry: entry.code,
    lambda entry: entry.content,
    lambda entry: entry.below,
]
_SIBLING_SIGNS: list[Sign] = [
    *_SURE_SIGNS,
    lambda entry: entry.below and entry.content,
    *_FAIR_SIGNS,
    lambda entry: (entry.title, entry.details),
    lambda entry: entry.title,
]


def stored_tree(rows: Iterable[NodeRow], entries: Mapping[str, Entry]) -> Entry:
    """Join the rows' entries, given by id, as the rows are joined. Those with no parent among them go under a root."""
    root = Entry(None, "")
    for row in sorted(rows, key=lambda row: row.position):
        entries.get(row.parent_id or "", root).add(entries[row.id])
    return root


def match(old: Entry, new: Entry, *, votes: Votes | None = None, ids_follow_place: bool = False) -> None:
    """Set `twin` on the entries of both trees that are the same node. The two roots are.

    `votes` counts the records that were in an old division and are in a new one. `ids_follow_place` says
    that a move changes `source_id`, as it does a setSpec.
    """
    _Matcher(old, new, ids_follow_place).run(votes or {})


class _Matcher:
    def __init__(self, old: Entry, new: Entry, ids_follow_place: bool) -> None:
        self._old, self._new = _prepare(old), _prepare(new)
        self._fresh: list[Entry] = []
        old_ids = {each.source_id for each in self._old if each.source_id}
        new_ids = {each.source_id for each in self._new if each.source_id}
        # Where ids last, one that is gone and one that is new are two nodes, however alike.
        ids_last = not ids_follow_place and 2 * len(old_ids & new_ids) > len(old_ids)
        self._gone = old_ids - new_ids if ids_last else set()
        self._born = new_ids - old_ids
        old.twin, new.twin = new, old
        self._fresh.append(new)

    def run(self, votes: Votes) -> None:
        by_count = sorted(votes, key=lambda pair: -votes[pair])
        for old, new in by_count:
            if (old.source_id and old.source_id == new.source_id) or old.content == new.content:
                self._pair(old, new)
        for sign in _SURE_SIGNS:
            self._pair_unique(sign)
        self._descend()
        for sign in [*_SURE_SIGNS, *_FAIR_SIGNS]:
            self._pair_unique(sign)
            self._descend()
        for old, new in by_count:
            self._pair(old, new)
        self._descend()
        for new in reversed(self._new):
            self._pair_by_children(new)
        self._descend()
        for new in self._new:
            if new.twin and new.children:
                self._pair_alike(new.twin, new)
                self._descend()

    def _pair(self, old: Entry, new: Entry) -> None:
        if not old.twin and not new.twin and not (old.source_id in self._gone and new.source_id in self._born):
            old.twin, new.twin = new, old
            self._fresh.append(new)

    def _pair_unique(self, sign: Sign) -> None:
        """Pair, wherever they are, entries that alone bear a sign on their side."""
        bearers = _by_sign(self._old, sign)
        for value, news in _by_sign(self._new, sign).items():
            if len(news) == 1 and len(olds := bearers.get(value, [])) == 1:
                self._pair(olds[0], news[0])

    def _descend(self) -> None:
        """Pair the children of each new pair. Those that look the same are taken in order."""
        while self._fresh:
            parent = self._fresh.pop()
            olds, news = parent.twin.children if parent.twin else [], parent.children
            for sign in _SIBLING_SIGNS:
                olds, news = _single(olds), _single(news)
                if not olds or not news:
                    break
                bearers = _by_sign(olds, sign)
                for value, alike in _by_sign(news, sign).items():
                    for old, new in zip(bearers.get(value, ()), alike, strict=False):
                        self._pair(old, new)

    def _pair_by_children(self, new: Entry) -> None:
        """A renamed division is known by where its children come from."""
        if not new.twin:
            homes = Counter(child.twin.parent for child in new.children if child.twin)
            for old, count in homes.most_common():
                if old and 2 * count >= min(len(old.children), len(new.children)):
                    self._pair(old, new)

    def _pair_alike(self, old_parent: Entry, new_parent: Entry) -> None:
        """Pair what is left among siblings where one looks like an edit of the other."""
        olds, news = _single(old_parent.children), _single(new_parent.children)
        if not olds or not news:
            return
        gaps = _by_gap(old_parent.children, lambda entry: entry)
        in_place = [
            pair
            for gap, entries in _by_gap(new_parent.children, lambda entry: entry.twin).items()
            if len(entries) == len(gaps.get(gap, ()))
            for pair in zip(gaps[gap], entries, strict=True)
        ]
        others = [(old, new) for old in olds for new in news] if len(olds) * len(news) <= _MOST_COMPARISONS else []
        for old, new in sorted(others, key=lambda pair: -_shared_children(*pair)):
            if _shared_children(old, new) >= _ALIKE:
                self._pair(old, new)
        for old, new in in_place:
            if _is_edit(old, new):
                self._pair(old, new)


def _prepare(root: Entry) -> list[Entry]:
    """The tree's entries, parents first, with their signs worked out."""
    entries = [root]
    for entry in entries:
        entries.extend(entry.children)
    bearers = Counter(entry.source_id for entry in entries)
    for entry in reversed(entries[1:]):
        # An id that several bear says nothing of any.
        entry.source_id = entry.source_id if bearers[entry.source_id] == 1 else None
        description: Description = orjson.loads(entry.content)
        entry.title, entry.code = description.get("title", ""), description.get("reference_code")
        entry.details = frozenset(
            [date["text"] for date in description.get("dates", ())]
            + [link["url"] for link in description.get("digital_objects", ())]
        )
        entry.below = hash(tuple(child.whole for child in entry.children)) if entry.children else 0
        entry.whole = hash((entry.content, entry.below))
    return entries


def _single(entries: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in entries if not entry.twin]


def _by_sign(entries: Iterable[Entry], sign: Sign) -> dict[Hashable, list[Entry]]:
    bearers: dict[Hashable, list[Entry]] = {}
    for entry in entries:
        if not entry.twin and (value := sign(entry)):
            bearers.setdefault(value, []).append(entry)
    return bearers


def _by_gap(siblings: Sequence[Entry], old_self: Callable[[Entry], Entry | None]) -> dict[Entry | None, list[Entry]]:
    """Unpaired siblings, by the paired one that they follow."""
    gaps: dict[Entry | None, list[Entry]] = {}
    before = None
    for entry in siblings:
        if entry.twin:
            before = old_self(entry)
        else:
            gaps.setdefault(before, []).append(entry)
    return gaps


def _shared_children(old: Entry, new: Entry) -> float:
    olds, news = ({child.title for child in entry.children} for entry in (old, new))
    return len(olds & news) / min(len(olds), len(news)) if olds and news else 0


def _is_edit(old: Entry, new: Entry) -> bool:
    """Whether a node that stands where another stood is that node. A note must not pass to a stranger."""
    if old.code and new.code and old.code != new.code:
        return False
    if old.children and new.children:
        return True
    if old.details and new.details:
        return bool(old.details & new.details)
    return SequenceMatcher(None, old.title[:300], new.title[:300]).ratio() > _ALIKE
