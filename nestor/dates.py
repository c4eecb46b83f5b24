"""The years that a date spans, from its normalised form or from its text."""

import re
from functools import lru_cache

from nestor.record import Date

_LAST_YEAR = 2100
_NORMAL_YEAR = re.compile(r"\s*(\d{4})(?:-\d\d?(?:-\d\d?)?|\d\d|\d{4})?(?:T[\d:.+Z-]*)?\s*", re.ASCII)
_YEAR = re.compile(
    r"""
    (?<!\d) (?P<year>[12]\d{3})
    (?: (?P<decade>(?<=0)['’]?s\b)
      | (?:-|/|\.)\d\d?(?:-|/|\.)\d\d?(?!\d)     # the month and day of 1914-06-28
      | (?:0[1-9]|1[0-2])[0-3]\d(?!\d)           # and of 19140628
      | \s*[-–—/]\s*(?P<short_end>\d\d)(?!\d|[./]\d|\s+[^\W\d]{3,}\.?\s+\d{4})
      | (?!\d)
    )""",
    re.VERBOSE,
)


def read_date(text: str, normal: str | None = None) -> Date:
    """Never fails: what cannot be understood has None for its years.

    >>> read_date("c. 1914-18")
    {'text': 'c. 1914-18', 'from': 1914, 'to': 1918}
    """
    years = (_normal_years(normal) if normal else ()) or _written_years(text or normal or "")
    return {"text": text or normal or "", "from": min(years, default=None), "to": max(years, default=None)}


@lru_cache(maxsize=4096)
def _normal_years(normal: str) -> tuple[int, ...]:
    """The years of an ISO 8601 date or interval. Placeholders such as 0000 and 9999 void it."""
    matches = [_NORMAL_YEAR.fullmatch(part) for part in normal.split("/")]
    years = tuple(int(match[1]) for match in matches if match)
    if len(years) < len(matches) or not all(0 < year <= _LAST_YEAR for year in years):
        return ()
    # 1901-02 is a month here, but 1914-18 cannot be one.
    return () if re.fullmatch(r"\s*\d{4}-(1[3-9]|[2-9]\d)\s*", normal) else years


@lru_cache(maxsize=4096)
def _written_years(text: str) -> tuple[int, ...]:
    years = []
    for match in _YEAR.finditer(text):
        year = int(match["year"])
        if year > _LAST_YEAR:
            continue
        years.append(year)
        if match["decade"]:
            years.append(year + (99 if year % 100 == 0 and year < 2000 else 9))
        elif match["short_end"]:
            end = year - year % 100 + int(match["short_end"])
            is_month = int(match["short_end"]) <= 12 and "-" in match[0] and end != year + 1
            if end > year and not is_month:
                years.append(end)
    return tuple(years)
