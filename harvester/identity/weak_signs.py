"""Telling where keys, reference codes and folder numbers were left alone, and where they were renumbered."""

from collections.abc import Callable, Sequence

from harvester.identity.entries import Entry

WeakSign = Callable[[Entry], int]
WEAK_SIGNS: tuple[WeakSign, ...] = (
    lambda entry: entry.signs.key,
    lambda entry: entry.signs.code,
    lambda entry: entry.signs.location,
)


class SignStability:
    """An old entry's weak sign is stable if the nearest paired entries before and after it have kept theirs."""

    def __init__(self, olds: Sequence[Entry]) -> None:
        """`olds` are in document order."""
        self._shifted = {sign: _beside_a_change(olds, sign) | _beside_a_change(olds[::-1], sign) for sign in WEAK_SIGNS}

    def is_stable(self, old: Entry, sign: WeakSign) -> bool:
        return bool(sign(old)) and old not in self._shifted[sign]

    def verdict(self, old: Entry, new: Entry) -> bool | None:
        """Whether the stable signs say that the two entries are one record. None if there is no such sign."""
        agreements = [sign(old) == sign(new) for sign in WEAK_SIGNS if sign(new) and self.is_stable(old, sign)]
        return all(agreements) if agreements else None


def _beside_a_change(olds: Sequence[Entry], sign: WeakSign) -> set[Entry]:
    found, has_changed = set(), False
    for old in olds:
        if not old.partner:
            if has_changed:
                found.add(old)
        elif sign(old):
            has_changed = sign(old) != sign(old.partner)
    return found
