"""The years of a date's text.

Each reader finds one kind of expression, which is then blanked out, so that no later reader uses the same digits.
"""

import re
from functools import lru_cache

from nestor.dates import calendars, centuries, decades, numbers, words
from nestor.dates.spans import RANGE_WORD, YEAR, Span, Years

_MAX_LENGTH = 1000
_READERS = (
    calendars.read_republican,
    calendars.read_eras,
    numbers.read_noise,
    decades.read_named,
    centuries.read,
    numbers.read_christian_era,
    decades.read_figures,
    numbers.read_unknown_digits,
    numbers.read_years,
)
_FIGURE_READERS = _READERS[-2:]
#: Most dates have no other words than these, and need only the readers of figures.
_COMMON_WORDS = words.MONTHS | words.SEASONS | {"circa", "ca", "undated", "and", "to", "bulk", "between", "de", "th"}
_WORD_OR_SIGN = re.compile(r"[^\W\d_]+|[:#']")
_SIMPLE = re.compile(rf"({YEAR})(?:-({YEAR})|-\d\d-\d\d(?:T[\d:.]+Z?)?)?", re.ASCII)
_SUPPLIED_DIGITS = re.compile(r"(?<!\d)(\d{0,3})([\[(])([\d?.-]{1,3})[\])](\d{0,3})(?!\d)")
_TYPED_ONE = re.compile(r"\b(?:l\d[\dl]{2}|1\d(?:l\d|\dl))\b")
_RANGE = re.compile(rf"[\])?. ]{{0,4}}{RANGE_WORD}[\[( ]{{0,3}}(?:l'|ca?\.? ?|circa |vers )?")
_EQUIVALENT = re.compile(r"[\]). ]{0,3}[\[(/=][\[(= ]{0,3}(?:i\. ?e\.,? ?)?(?:\d\d? )?(?:[a-z]{3,9}\.? )?")
_CORRECTION = re.compile(r"[\]., ]{0,3}[\[(]?(?:sic[!,;: ]{0,2})?(?:i\. ?e\.|recte|vielmehr|ma|lees|sic for),? ?")


@lru_cache(maxsize=8192)
def written_years(text: str) -> Years | None:
    if (simple := _SIMPLE.fullmatch(text)) and simple[1] <= (simple[2] or simple[1]):
        return int(simple[1]), int(simple[2] or simple[1])
    text = rest = _mended(words.fold(text[:_MAX_LENGTH]))
    spans: list[Span] = []
    for reader in _FIGURE_READERS if _COMMON_WORDS.issuperset(_WORD_OR_SIGN.findall(text)) else _READERS:
        for span in list(reader(rest)):
            rest = rest[: span.start] + "|" * (span.end - span.start) + rest[span.end :]
            if span.years:
                spans.append(span)
    if len(spans) < 2:
        return spans[0].years if spans else None
    spans = _without_conversions(_joined(sorted(spans), text))
    years = [year for span in spans for year in span.years or ()]
    return min(years), max(years)


def _mended(text: str) -> str:
    """Without an editor's brackets within a year, as in 19[43], and with a typewriter's l943 as 1943."""

    def supplied(match: re.Match[str]) -> str:
        before, bracket, inside, after = match.groups()
        # Beside a year, "12(25)" is a day in the old and the new style.
        is_year = len(before + inside + after) == 4 and (bracket == "[" or not re.search(YEAR, text))
        return before + inside + after if is_year else match[0]

    if "[" in text or "(" in text:
        text = _SUPPLIED_DIGITS.sub(supplied, text)
    return _TYPED_ONE.sub(lambda match: match[0].replace("l", "1"), text) if "l" in text else text


def _joined(spans: list[Span], text: str) -> list[Span]:
    """With one span for two neighbours that are the ends of a range, or of which one replaces the other."""
    joined = spans[:1]
    for span in spans[1:]:
        before = joined[-1]
        if years := _years_of_pair(before, span, text[before.end : span.start]):
            calendar = span.calendar if span.calendar == before.calendar else "gregorian"
            joined[-1] = Span(before.start, span.end, years, calendar)
        else:
            joined.append(span)
    return joined


def _years_of_pair(before: Span, after: Span, between: str) -> Years | None:
    if not before.years or not after.years or (before.calendar == "other") != (after.calendar == "other"):
        return None
    (first, last), (next_first, next_last) = before.years, after.years
    if _RANGE.fullmatch(between):
        if first > next_last:
            # "1960-1950" is reversed, but "1950-1060" has a slip of the finger.
            is_slip = first - next_last > 400 and 0 <= (next_last - first) % 100 < 50
            return before.years if is_slip else None
        # The range of "1950-19--" does not begin in 1900, and that of "19th century-1850" ends in 1850.
        return first, next_last
    if _CORRECTION.fullmatch(between):
        return after.years
    if _EQUIVALENT.fullmatch(between):
        if calendars.is_islamic_year_of(first, next_first) or calendars.is_islamic_year_of(last, next_first):
            return after.years
        if calendars.is_islamic_year_of(next_first, first):
            return before.years
    return None


def _without_conversions(spans: list[Span]) -> list[Span]:
    """Gregorian years that are given prevail. Only French archivists list Republican years among them."""
    given = [year for span in spans if span.calendar == "gregorian" for year in span.years or ()]
    if not given:
        return spans

    def is_further(years: Years | None) -> bool:
        return years is not None and (years[1] < min(given) or years[0] > max(given))

    return [
        span
        for span in spans
        if span.calendar == "gregorian" or (span.calendar == "republican" and is_further(span.years))
    ]
