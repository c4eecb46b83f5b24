"""Trees of nodes as the matching sees them."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Self

import orjson

from harvester.identity.likeness import Wording
from harvester.identity.signs import Signs, signs_of

_NO_SIGNS = signs_of({}, None)


@dataclass(slots=True, eq=False)
class Entry:
    signs: Signs = _NO_SIGNS
    #: The description as JSON. Of a node that left in an earlier run, only the signs are known.
    content: str | None = None
    parent: "Entry | None" = None
    children: list["Entry"] = field(default_factory=list)
    #: The entry for the same node in the other tree, once matched.
    partner: "Entry | None" = None
    #: A hash of the descriptions in the entry's subtree, and the number of nodes in that subtree.
    subtree: int = 0
    size: int = 1
    _wording: Wording | None = None

    @classmethod
    def of(cls, content: str, source_id: str | None) -> Self:
        return cls(signs_of(orjson.loads(content), source_id), content)

    @property
    def wording(self) -> Wording | None:
        if self._wording is None and self.content:
            self._wording = Wording.of(orjson.loads(self.content))
        return self._wording

    def add(self, child: "Entry") -> None:
        child.parent = self
        self.children.append(child)


Sign = Callable[[Entry], Hashable]
EntryPair = tuple[Entry, Entry]


def join(old: Entry, new: Entry) -> bool:
    """Make the two entries partners. False if either has a partner already."""
    if old.partner or new.partner:
        return False
    old.partner, new.partner = new, old
    return True


def below(root: Entry) -> list[Entry]:
    """The entries below a root in document order, with `subtree` and `size` worked out."""
    entries, stack = [], [root]
    while stack:
        entries.append(entry := stack.pop())
        stack += reversed(entry.children)
    for entry in reversed(entries):
        entry.subtree = hash((entry.signs.content_hash, *(child.subtree for child in entry.children)))
        entry.size = 1 + sum(child.size for child in entry.children)
    return entries[1:]


def unpaired(entries: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in entries if not entry.partner]


def grouped(entries: Iterable[Entry], sign: Sign) -> dict[Hashable, list[Entry]]:
    """The entries by their value of the sign. Entries that lack the sign are left out."""
    groups: dict[Hashable, list[Entry]] = {}
    for entry in entries:
        if value := sign(entry):
            groups.setdefault(value, []).append(entry)
    return groups


def groups_in_common(
    olds: Iterable[Entry], news: Iterable[Entry], sign: Sign
) -> Iterator[tuple[list[Entry], list[Entry]]]:
    old_groups = grouped(olds, sign)
    return ((old_groups[value], group) for value, group in grouped(news, sign).items() if value in old_groups)


def unique_pairs(olds: Iterable[Entry], news: Iterable[Entry], sign: Sign) -> list[EntryPair]:
    """Pair an old and a new entry where each is the only one on its side with that value of the sign."""
    return [(a[0], b[0]) for a, b in groups_in_common(olds, news, sign) if len(a) == len(b) == 1]


def share_rare_text(old: Entry, new: Entry) -> bool:
    return not set(old.signs.rare_texts).isdisjoint(new.signs.rare_texts)


def have_different_lasting_keys(old: Entry, new: Entry) -> bool:
    return bool(old.signs.lasting_key and new.signs.lasting_key) and old.signs.key != new.signs.key


def have_different_rare_texts(old: Entry, new: Entry) -> bool:
    return bool(old.signs.rare_texts and new.signs.rare_texts) and not share_rare_text(old, new)
