"""Dates and intervals in ISO 8601, as in EAD's `normal`."""

import re
from typing import NamedTuple

_DAY = re.compile(r"(-?\d{4})(?:-(\d\d?)(?:-(\d\d?))?|(\d\d)(\d\d)?)?(?:T[\d:.+Z-]*)?[?~%]?", re.ASCII)
_MONTH_FIRST = re.compile(r"(0[1-9]|1[0-2])-?((?:1[3-9]|20)\d\d)", re.ASCII)
_OPEN_END = re.compile(r"0*|9{4}[9-]*|\.\.|open|unknown")
# Forms that need an end get 2099, 2999 or 9999 for "still open".
_FIRST_PLACEHOLDER = 2099
# The standard library's names follow the locale, and what is stored must not.
_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905


class Day(NamedTuple):
    """A month or day that is not given is 0."""

    year: int
    month: int = 0
    day: int = 0

    def __str__(self) -> str:
        year = f"{-self.year} BC" if self.year < 0 else str(self.year)
        if not self.month:
            return year
        return f"{self.day or ''} {_MONTHS[self.month - 1]} {year}".lstrip()


def parse(normal: str) -> list[Day | None] | None:
    """Each end of the interval, with None for a placeholder. None for the whole if it is malformed."""
    days: list[Day | None] = []
    for part in map(str.strip, normal.split("/")):
        if match := _MONTH_FIRST.fullmatch(part):
            days.append(Day(int(match[2]), int(match[1])))
        elif match := _DAY.fullmatch(part):
            day = Day(int(match[1]), int(match[2] or match[4] or 0), int(match[3] or match[5] or 0))
            if day.year in (0, 1) or day.year >= _FIRST_PLACEHOLDER:
                days.append(None)
            elif day.month > 12 or day.day > 31:
                return None
            else:
                days.append(day)
        elif _OPEN_END.fullmatch(part):
            days.append(None)
        else:
            return None
    return days


def spell(normal: str) -> str:
    """The date as people write it. What is malformed stays as it is.

    >>> spell("19390901/19450508")
    '1 September 1939 - 8 May 1945'
    """
    days = parse(normal)
    if days is None or len(days) > 2:
        return normal
    first, last = days[0], days[-1]
    if not first or not last:
        return f"from {first}" if first else f"until {last}" if last else "undated"
    if first.year > last.year:
        first, last = last, first
    if first[1:] == (1, 1) and last[1:] == (12, 31):
        # Tools fill in these days where only years were entered.
        first, last = Day(first.year), Day(last.year)
    if first == last:
        return str(first)
    return f"{first} - {last}" if first.month or last.month or first.year < 0 else f"{first}-{last}"
