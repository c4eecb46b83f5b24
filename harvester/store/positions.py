"""Numbers that keep siblings in order, with gaps, so that a newcomer renumbers nobody."""

from bisect import bisect_left
from collections.abc import Sequence
from operator import ge, le

GAP = 2**20


def place(wishes: Sequence[int | None]) -> list[int]:
    """Rising positions for siblings in this order, granting as many wishes as can be."""
    positions: list[int] = []
    start = 0
    for index, wish in _longest_rising(wishes):
        waiting = index - start
        if not positions:
            positions.extend(wish - GAP * n for n in range(waiting, 0, -1))
        elif wish - positions[-1] > waiting:
            low, step = positions[-1], (wish - positions[-1]) // (waiting + 1)
            positions.extend(low + step * n for n in range(1, waiting + 1))
        else:
            continue  # No room before it, so this one moves too.
        positions.append(wish)
        start = index + 1
    last = positions[-1] if positions else 0
    return positions + [last + GAP * n for n in range(1, len(wishes) - start + 1)]


def yield_to(settled: Sequence[int | None], wishes: Sequence[int | None]) -> list[int | None]:
    """The wishes, less those of unsettled siblings that would push a settled one from its position."""
    granted = list(wishes)
    for indexes, is_in_the_way in ((range(len(wishes)), le), (reversed(range(len(wishes))), ge)):
        bound = None
        for index in indexes:
            if settled[index] is not None:
                bound = settled[index]
            elif bound is not None and (wish := granted[index]) is not None and is_in_the_way(wish, bound):
                granted[index] = None
    return granted


def _longest_rising(wishes: Sequence[int | None]) -> list[tuple[int, int]]:
    """The indexes and values of a longest strictly rising run, found by patience sorting."""
    tails: list[int] = []
    tail_indexes: list[int] = []
    before: dict[int, tuple[int | None, int]] = {}
    for index, wish in enumerate(wishes):
        if wish is not None:
            length = bisect_left(tails, wish)
            before[index] = (tail_indexes[length - 1] if length else None, wish)
            tails[length : length + 1] = [wish]
            tail_indexes[length : length + 1] = [index]
    run = []
    step = tail_indexes[-1] if tail_indexes else None
    while step is not None:
        run.append((step, before[step][1]))
        step = before[step][0]
    return run[::-1]
