"""Numbers that keep siblings in order, with gaps, so that inserting a sibling renumbers no other."""

from bisect import bisect_left
from collections.abc import Sequence
from operator import ge, le

GAP = 2**20


def place(preferred_positions: Sequence[int | None]) -> list[int]:
    """Rising positions for siblings in this order, keeping as many preferred positions as possible."""
    positions: list[int] = []
    start = 0
    for index, preferred in _longest_rising(preferred_positions):
        waiting = index - start
        if not positions:
            positions.extend(preferred - GAP * n for n in range(waiting, 0, -1))
        elif preferred - positions[-1] > waiting:
            low, step = positions[-1], (preferred - positions[-1]) // (waiting + 1)
            positions.extend(low + step * n for n in range(1, waiting + 1))
        else:
            continue  # The siblings before this one do not fit, so it is renumbered too.
        positions.append(preferred)
        start = index + 1
    last = positions[-1] if positions else 0
    return positions + [last + GAP * n for n in range(1, len(preferred_positions) - start + 1)]


def without_conflicts(settled: Sequence[int | None], preferred_positions: Sequence[int | None]) -> list[int | None]:
    """The preferred positions, with None for each unsettled sibling that would displace a settled one."""
    granted = list(preferred_positions)
    for indexes, is_in_the_way in (
        (range(len(preferred_positions)), le),
        (reversed(range(len(preferred_positions))), ge),
    ):
        bound = None
        for index in indexes:
            if settled[index] is not None:
                bound = settled[index]
            elif bound is not None and (preferred := granted[index]) is not None and is_in_the_way(preferred, bound):
                granted[index] = None
    return granted


def _longest_rising(preferred_positions: Sequence[int | None]) -> list[tuple[int, int]]:
    """The indexes and values of a longest strictly rising run, found by patience sorting."""
    tails: list[int] = []
    tail_indexes: list[int] = []
    before: dict[int, tuple[int | None, int]] = {}
    for index, preferred in enumerate(preferred_positions):
        if preferred is not None:
            length = bisect_left(tails, preferred)
            before[index] = (tail_indexes[length - 1] if length else None, preferred)
            tails[length : length + 1] = [preferred]
            tail_indexes[length : length + 1] = [index]
    run = []
    step = tail_indexes[-1] if tail_indexes else None
    while step is not None:
        run.append((step, before[step][1]))
        step = before[step][0]
    return run[::-1]
