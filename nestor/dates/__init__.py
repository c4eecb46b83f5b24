"""The years that a date spans, from its text and its normalised form. A wrong year is worse than none."""

import re
from functools import lru_cache

from nestor.dates import calendars, iso, words
from nestor.dates.spans import LAST_CUT_OFF_YEAR, Years
from nestor.dates.written import written_years
from nestor.record import Date

_FOUR_DIGITS = re.compile(r"[0-9]{4}")
_DIGIT = re.compile(r"\d")
# An archivist may pad an estimate by this many years on each side.
_MAX_PADDING = 25


def read_date(text: str, normal: str | None = None) -> Date:
    """Read the years from `normal` (ISO 8601) if it is plausible, else from `text`. Unknown years are None.

    >>> read_date("c. 1914-18")
    {'text': 'c. 1914-18', 'from': 1914, 'to': 1918}
    """
    first, last = (_years_of_both(text, normal) if normal else written_years(text)) or (None, None)
    return {"text": text or normal or "", "from": first, "to": last}


@lru_cache(maxsize=8192)
def _years_of_both(text: str, normal: str) -> Years | None:
    days = iso.parse(normal)
    if days is None:
        return written_years(text) or written_years(normal)
    years = [day.year for day in days if day]
    if not years:
        return written_years(text)
    stated = min(years), max(years)
    if 0 < stated[0] <= LAST_CUT_OFF_YEAR and _DIGIT.search(text) and not written_years(text):
        # A tool has padded the text's cut-off year: "May 194" as 0194-05.
        return None
    if len(years) < len(days) or years[0] > years[-1]:
        return written_years(text) or stated
    numbers = _FOUR_DIGITS.findall(text)
    if numbers and (int(min(numbers)), int(max(numbers))) == stated:
        return stated
    written = written_years(text)
    return written if written and written != stated and _contradicts(text, written, stated) else stated


def _contradicts(text: str, written: Years, stated: Years) -> bool:
    """Whether the text plainly says otherwise than `normal`. In doubt it does not: the archivist may know more."""
    (first, last), (stated_first, stated_last) = written, stated
    if 0 < stated_first < 1000 <= first and first - stated_first > 500:
        return True
    if not words.is_plain(text) or calendars.is_islamic_year_of(first, stated_first):
        return False
    if words.is_exact(text):
        # Where the year began in March, the modern year is one off.
        is_left_out = first < stated_first - 1 or last > stated_last + 1
        return is_left_out or max(first - stated_first, stated_last - last) > _MAX_PADDING
    gap = max(first, stated_first) - min(last, stated_last)
    is_other_century = gap >= 0 and min(last - first, stated_last - stated_first) >= 99
    return is_other_century or gap > _MAX_PADDING
