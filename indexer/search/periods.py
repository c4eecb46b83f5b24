"""Finding a year, a span, a decade or a century among the words of a query."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from indexer.search.expressions import Words, all_of, as_written
from nestor import read_date

MAX_WORDS = 5

_YEAR = r"(1\d{3}|20\d\d)"
_SPANS = [
    re.compile(rf"{_YEAR}[-–—/]{_YEAR}"),
    re.compile(rf"{_YEAR}[-–—/](\d\d)"),
    re.compile(rf"{_YEAR} (?:to|until|till|through|al|a|bis|tot|hasta) {_YEAR}"),
    re.compile(rf"(?:between|tra|fra|entre|zwischen|tussen) {_YEAR} (?:and|e|et|und|en|y) {_YEAR}"),
]
_BEFORE = re.compile(rf"(?:before|pre|prima del|avant|vor|voor|antes de)[ -]{_YEAR}")
_AFTER = re.compile(rf"(?:after|post|dopo il|apres|nach|na|despues de)[ -]{_YEAR}")
_SINCE = re.compile(rf"(?:since|depuis|seit|sinds) {_YEAR}")
_ABOUT = re.compile(rf"(?:c|ca|circa|around|approximately|vers|verso il|gegen|omstreeks|rond|hacia)[ .]?{_YEAR}")
_ABOUT_YEARS = 5
_FULL_DATE = re.compile(rf"{_YEAR}-[01]\d-[0-3]\d|[0-3]?\d([-./])[0-3]?\d\2{_YEAR}")
_PART = r"(?:(?:early|mid|late|debut|fin|inizio|fine|anfang|mitte|ende|begin|eind)[ -])?"
_DECADE_NUMBER = r"(?P<century>1\d|20)?(?P<decade>\d0)"
_DECADES = [
    re.compile(rf"{_DECADE_NUMBER}(?:['’]?s|er(?: jahren?)?)"),
    re.compile(rf"(?:annees|anni|anos|jaren|decada de) {_DECADE_NUMBER}"),
]
_ROMAN = r"[ivx]{1,5}"
_NAMED = re.compile(
    rf"""{_PART}(?:(?:\d\d?(?:st|nd|rd|th)|\w+(?:teenth|ieth))[ -]century
    | (?:{_ROMAN}|\d\d?)(?:e|eme)?\ (?:siecle|secolo) | (?:secolo|siglo|sec)\ {_ROMAN}
    | \d\d?\ (?:jahrhunderts?|jh) | \d\d?(?:e|de|ste)\ eeuw | (?:anni|jaren|annees|anos)\ [a-z]+
    | (?:twen|thir|for|fif|six|seven|eigh|nine)ties | (?:due|tre|quattro|cinque|sei|sette|otto|nove)cento | 1\d\d0s)""",
    re.VERBOSE,
)
# After one of these a number counts or names something, as in "Local 1199".
_NUMBERED = frozenset(
    """local lodge chapter branch district unit squadron no nr n num number numero nummer ms mss box folder file vol
    volume page p lot room form route flight model type bill resolution order article item case inv ref negative
    reel""".split()  # noqa: SIM905
)


class Period(NamedTuple):
    #: How many of the words say it.
    length: int
    first: int | None
    last: int | None


def period_at(leaves: Sequence[Words], before: Words | None) -> Period | None:
    """The period with which these words begin, unless the word before them shows that it is some other number."""
    if before and (before.words[0] in _NUMBERED or (leaves[0].joint and before.words[0] not in ("mid", "l"))):
        return None
    for length in range(min(len(leaves), MAX_WORDS), 0, -1):
        is_cut_off = length < len(leaves) and leaves[length].joint in ("-", "/", ".")
        if not is_cut_off and (years := _years(leaves[:length])):
            return Period(length, *years)
    return None


def _years(leaves: Sequence[Words]) -> tuple[int | None, int | None] | None:
    text = leaves[0].words[0] + "".join((leaf.joint or " ") + leaf.words[0] for leaf in leaves[1:])
    if re.fullmatch(_YEAR, text):
        return int(text), int(text)
    for span in filter(None, (pattern.fullmatch(text) for pattern in _SPANS)):
        first, last = int(span[1]), int(span[1][: 4 - len(span[2])] + span[2])
        return (first, last) if first < last else None
    if year := _ABOUT.fullmatch(text):
        return int(year[1]) - _ABOUT_YEARS, int(year[1]) + _ABOUT_YEARS
    if date := _FULL_DATE.fullmatch(text):
        return int(date[1] or date[3]), int(date[1] or date[3])
    if year := _BEFORE.fullmatch(text):
        return None, int(year[1]) - 1
    if year := _AFTER.fullmatch(text) or _SINCE.fullmatch(text):
        return int(year[1]) + (year.re is _AFTER), None
    for decade in filter(None, (pattern.fullmatch(text) for pattern in _DECADES)):
        first = int((decade["century"] or "19") + decade["decade"])
        # "The 1700s" are a century, but "the 1900s" are more often a decade.
        return first, first + (99 if first % 100 == 0 and first < 1900 else 9)
    if _NAMED.fullmatch(text) and (typed := all_of(leaves)):
        read = read_date(as_written(typed))
        return (read["from"], read["to"]) if read["from"] else None
    return None
