"""Years of other calendars, as Gregorian ones. A calendar that cannot be told for sure gives no years."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from functools import cache

from nestor.dates.spans import Span, Years, numeral

# The stems cover French and Italian, and the usual slips of the pen.
_REPUBLICAN_MONTHS = [
    *("vende", "brum", "frim|firm", "nivo|nevo", "pluv|piov", "vento", "germi", "flore|fiori", "prair|prati"),
    *("messi", "th?ermi", "fr?uc?t+i", "compl|sans-?cul"),
]
_REPUBLICAN_DAY = (
    r"(?<![a-z0-9])(?:(\d\d?)(?:er)? ?(?:-|au) ?)?(?:(\d\d?)(?:er|e)? ?)?(?:jours? )?"
    rf"(?:{'|'.join(f'({stem})' for stem in _REPUBLICAN_MONTHS)})[a-z]*"
)
_REPUBLICAN_YEAR = re.compile(
    r"\b(?:(ans?)|anno|jahr|jaar|year) ([ivx]{1,4}|\d\d?)\b(?: ?- ?([ivx]{1,4})\b)?(?: (\([^()]{5,60}\)))?"
)
_BETWEEN_DAYS = re.compile(r"(?:[ ,-]|au?|et|de|l'){0,6}")
#: The day of nivôse that was 1 January, where it was not the 12th.
_NEW_YEAR = {4: 11, 8: 11, 9: 11, 10: 11, 11: 11, 12: 10, 13: 11, 14: 11}
_NIVOSE = 3
_LAST_REPUBLICAN_YEAR = 14

# A higher number beside the mark is a Gregorian year, as in "Ramadan 1943".
_ISLAMIC_YEAR = r"(?:1[0-4]|[1-9])\d\d"
_ISLAMIC_MONTHS = r"muharram|safar|rabi\W?|jumada|rajab|sha\W?ban|ramadan|shawwal|qa\W?dah?|hijjah?"
_HEBREW_MONTHS = r"tishrei?|c?heshvan|kislev|tevet|she?vat|adar|nis+an|iy+ar|sivan|tam+uz|av|elul"
_REIGNS = {
    "meiji|明治": 1867,
    "taisho|大正": 1911,
    "showa|昭和": 1925,
    "heisei|平成": 1988,
    "reiwa|令和": 2018,
    "minguo|民[國国]": 1911,
}


def read_republican(text: str) -> Iterator[Span]:
    """The French Republic's years began in September: an II is 1793-94, and its month says which."""
    done = 0
    for match in _REPUBLICAN_YEAR.finditer(text):
        days = _days_before(text, done, match.start())
        start, done = days[0].start() if days else match.start(), match.end()
        number, until = numeral(match[2]), numeral(match[3] or match[2])
        if not (match[1] or days) or not 0 < number <= until <= _LAST_REPUBLICAN_YEAR:
            continue
        days_after = list(re.finditer(_REPUBLICAN_DAY, match[4] or ""))
        years = [year for day in days + days_after for year in _republican_years(day, number)]
        if not years or until > number:
            years += [1791 + number] * (not years) + [1792 + until]
        end = match.end() if days_after else match.end(3 if match[3] else 2)
        # The calendar was given up at the end of 1805.
        yield Span(start, end, (min(*years, 1805), min(max(years), 1805)), "republican")


def _days_before(text: str, start: int, end: int) -> list[re.Match[str]]:
    days: list[re.Match[str]] = []
    for day in reversed(list(re.compile(_REPUBLICAN_DAY).finditer(text, start, end))):
        if not _BETWEEN_DAYS.fullmatch(text, day.end(), days[0].start() if days else end):
            break
        days.insert(0, day)
    return days


def _republican_years(day: re.Match[str], number: int) -> list[int]:
    month = next(n for n, stem in enumerate(day.groups()[2:]) if stem)
    days = [int(each) for each in day.groups()[:2] if each] or [1, 30]
    return [1791 + number + ((month, each) >= (_NIVOSE, _NEW_YEAR.get(number, 12))) for each in days]


def _islamic(year: int) -> Years | None:
    """By the tabular calendar, which has 11 leap days in 30 lunar years."""
    if not 0 < year <= 1500:
        return None
    first, after = (227015 + 354 * (each - 1) + (3 + 11 * each) // 30 for each in (year, year + 1))
    return date.fromordinal(first).year, date.fromordinal(after - 1).year


def _shifted(first: int, last: int) -> Callable[[int], Years | None]:
    return lambda year: (year + first, year + last) if 1000 <= year + first <= 2100 else None


def is_islamic_year_of(year: int, gregorian: int) -> bool:
    """Whether an unmarked year is that Gregorian one in the lunar, the Persian or the Ottoman fiscal calendar."""
    lunar = _islamic(year)
    is_fiscal = 1840 <= gregorian <= 1926 and gregorian - year in (584, 585)
    return lunar is not None and (gregorian in lunar or gregorian - year in (621, 622) or is_fiscal)


@cache
def _eras() -> list[tuple[re.Pattern[str], Callable[[int], Years | None]]]:
    """Each pattern has a year, and perhaps a second, with the era's mark before or after."""
    hijra = r"a\.? ?h|hijri|hijrah?|hegir[ae]|egira|hedschra|hidjra|hicri|h\.? ?q|هـ?|هجري[ةه]?"
    of = r"(?:de la |de l'|dell'|der |of the |anno )?"
    eras: list[tuple[str, str, str, Callable[[int], Years | None]]] = [
        (r"s\.h|a\.h\.s", r"\d{4}", r"s\.? ?h|a\.h\.s|h\.? ?sh?|shamsi|ش|ه\.? ?ش", _shifted(621, 622)),
        (rf"{hijra}|(?:{_ISLAMIC_MONTHS})(?: (?:al-[a-z]+|ii?))?,?", _ISLAMIC_YEAR, of + f"(?:{hijra})", _islamic),
        (rf"a\.? ?m|anno mundi|(?:{_HEBREW_MONTHS})(?: ii?)?,?", r"5\d{3}", r"a\.? ?m", _shifted(-3761, -3760)),
        (r"b\.? ?e|พ\.? ?ศ", r"2[1-6]\d\d", r"b\.? ?e", _shifted(-543, -543)),
        (r"e\. ?f|era fascista", r"[ivx]{1,5}", r"(?:dell' ?)?(?:e\. ?f|era fascista)", _shifted(1921, 1922)),
        *[(names, r"\d\d?", "", _shifted(before, before)) for names, before in _REIGNS.items()],
        # "H." may also count hojas, "era" be the Spanish one, and the others begin in several months or years.
        ("", _ISLAMIC_YEAR, r"h(?!\.? ?\d\d?\b)", lambda _: None),
        (r"samvat|saka|era(?: de)?(?= 1[0-4])|a\.m", r"\d{4}", r"samvat|saka|e\.c|b\.s|b\.?p|rumi", lambda _: None),
    ]
    patterns = []
    for before, year, after, convert in eras:
        years = rf"({year})(?: ?[-/] ?({year}|\d\d?))?"
        forms = [rf"{years} ?\(?(?:{after})"] * bool(after) + [rf"(?:{before})\.? ?{years}"] * bool(before)
        patterns.append((re.compile(rf"(?<![a-z0-9])(?:{'|'.join(forms)})(?![a-z0-9])"), convert))
    return patterns


def read_eras(text: str) -> Iterator[Span]:
    taken: list[re.Match[str]] = []
    for pattern, convert in _eras():
        for match in pattern.finditer(text):
            if any(match.start() < other.end() and other.start() < match.end() for other in taken):
                continue
            first, last, *_ = [*filter(None, match.groups())] * 2
            if first.isdigit() and len(first) > 2:
                last = first[: -len(last)] + last
            start, end = convert(numeral(first)), convert(max(numeral(first), numeral(last)))
            taken.append(match)
            yield Span(*match.span(), start and end and (start[0], end[1]), "other")
