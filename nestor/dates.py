"""The years that a date spans, from its normalised form or from its text.

Text is understood in English, Italian, French, German, Dutch and Spanish. Each reader below finds one kind of
expression and blanks it out, so that no later reader uses the same digits.
"""

import re
import unicodedata
from collections.abc import Callable
from functools import cache, lru_cache

from nestor.record import Date

_LAST_YEAR = 2100
_NORMAL_YEAR = re.compile(r"\s*(\d{4})(?:-\d\d?(?:-\d\d?)?|\d\d|\d{4})?(?:T[\d:.+Z-]*)?\s*", re.ASCII)
_ROMAN = {
    numeral: number
    for number, numeral in enumerate(
        tens + ones for tens in ("", "x", "xx") for ones in ["", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix"]
    )
}
_ORDINALS = [
    *("eleventh", "twelfth", "thirteenth", "fourteenth", "fifteenth", "sixteenth", "seventeenth", "eighteenth"),
    *("nineteenth", "twentieth"),
]
_ITALIAN_HUNDREDS = ["due", "tre", "quattro", "cinque", "sei", "sette", "otto", "nove"]
_ITALIAN_DECADES = ["dieci", "venti", "trenta", "quaranta", "cinquanta", "sessanta", "settanta", "ottanta", "novanta"]
_HALF = "(?:half|meta|moitie|ha?e?lfte|helft|mitad)"
#: From a qualifier such as "early" or "second half" to the years of the century that it covers.
_CENTURY_PARTS = {
    rf"(?:first|1st|prima|1a|premiere|1e?re|erste|1\.|eerste|1e|primera) {_HALF}": (
        1,
        50,
    ),
    rf"(?:second|2nd|seconda|2a|seconde|deuxieme|2e|zweite|2\.|tweede|segunda) {_HALF}": (
        51,
        100,
    ),
    r"early|beginning|inizio?|debut|anfang|fruhes|begin|principios|comienzos": (1, 33),
    r"mid|middle|meta|milieu|mitte|midden|mediados": (34, 66),
    r"late|end|fine?|ende|spates|einde?|finales": (67, 100),
}
_CENTURY_WORD = r"(?:centur(?:y|ies)|cent\b|secc?\b|secol[oi]|saec\b|siecles?|jahrhunderts?|jh\b|jhd?t?\b|eeuw|siglos?)"
_SUFFIX = r"(?:st|nd|rd|th|eme|ieme|er|ste|de|me|e|[°o.])"
_NUMBER = rf"(?:[ivx]{{1,5}}|\d\d?|{'|'.join(_ORDINALS)})"
_CONNECTOR = r"\s*(?:[-/,]|to|and|e|et|au?|al|y|und|bis|en|tot)\s*"
_FILLER = r"(?:\s|-|of\b|the\b|del\b|du\b|des\b|van\b|de\b|secc?\b\.?|secolo|siglo|s\.)*"
_CENTURY_PART = rf"(?:\b(?:{'|'.join(_CENTURY_PARTS)}){_FILLER})?"
_CENTURIES = rf"{_CENTURY_PART}\b{_NUMBER}{_SUFFIX}?(?!\w)(?:{_CONNECTOR}{_CENTURY_PART}{_NUMBER}{_SUFFIX}?(?!\w))*"

Years = list[int]


def read_date(text: str, normal: str | None = None) -> Date:
    """Read the years from `normal` (ISO 8601) if it is usable, else from `text`. Unknown years are None.

    >>> read_date("c. 1914-18")
    {'text': 'c. 1914-18', 'from': 1914, 'to': 1918}
    """
    first, last = (_normal_years(normal) if normal else None) or _written_years(text or normal or "") or (None, None)
    return {"text": text or normal or "", "from": first, "to": last}


@lru_cache(maxsize=8192)
def _normal_years(normal: str) -> tuple[int, int] | None:
    """The years of an ISO 8601 date or interval. None if it is malformed, or has a placeholder such as 0000 or 9999."""
    matches = [_NORMAL_YEAR.fullmatch(part) for part in normal.split("/")]
    years = [int(match[1]) for match in matches if match]
    # 1901-02 is a month here, but 1914-18 cannot be one.
    if len(years) < len(matches) or re.fullmatch(r"\s*\d{4}-(1[3-9]|[2-9]\d)\s*", normal):
        return None
    return (min(years), max(years)) if all(0 < year <= _LAST_YEAR for year in years) else None


@lru_cache(maxsize=8192)
def _written_years(text: str) -> tuple[int, int] | None:
    if text.isascii() and (plain := _NORMAL_YEAR.fullmatch(text)) and len(text) in (4, 10, 20):
        return (year, year) if 0 < (year := int(plain[1])) <= _LAST_YEAR else None
    text = re.sub("[–—‐‑−]", "-", text[:1000].replace("’", "'").replace("°", "o"))
    text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    # Remove an editor's brackets within a year, as in 19[43], and read a typewriter's l943 as 1943.
    text = re.sub(r"\bl(?=\d{3}\b)", "1", re.sub(r"(?<=\d)[\[(](\d\d?)[\])]|\[(\d\d?)\](?=\d)", r"\1\2", text))
    years: Years = []
    for pattern, reader in _readers():
        for match in pattern.finditer(text):
            if found := [year for year in reader(match) if year <= _LAST_YEAR]:
                years += found
                text = text[: match.start()] + " " * len(match[0]) + text[match.end() :]
    return (min(years), max(years)) if years else None


def _before_christ(match: re.Match[str]) -> Years:
    return [-int(year) for year in match.groups() if year]


def _named_decade(match: re.Match[str]) -> Years:
    decade = int(match[1]) if match[1].isdigit() else 10 * (_ITALIAN_DECADES.index(match[1]) + 1)
    # With no century named, "the twenties" are those of the twentieth.
    hundreds = 1200 + 100 * _ITALIAN_HUNDREDS.index(match[2]) if match[2] else 1900
    start = decade if decade >= 1000 else hundreds + decade
    return [start, start + 9]


def _italian_century(match: re.Match[str]) -> Years:
    start = 1200 + 100 * _ITALIAN_HUNDREDS.index(match[1])
    return [start + 1, start + 100]


def _centuries(match: re.Match[str]) -> Years:
    years = []
    for each in re.finditer(rf"({_CENTURY_PART})\b({_NUMBER}){_SUFFIX}?(?!\w)", match[0]):
        name = each[2]
        number = (
            int(name) if name.isdigit() else _ORDINALS.index(name) + 11 if name in _ORDINALS else _ROMAN.get(name, 0)
        )
        first, last = next((span for words, span in _CENTURY_PARTS.items() if re.match(words, each[1])), (1, 100))
        if 0 < number <= 21:
            years += [100 * (number - 1) + first, 100 * (number - 1) + last]
    return years


def _republican(match: re.Match[str]) -> Years:
    """A year of the French Republic began in September. An I is 1792-93."""
    number = int(match[1]) if match[1].isdigit() else _ROMAN.get(match[1], 0)
    has_gregorian = re.search(r"[(\[][^)\]]*\d{4}", match.string)
    return [1791 + number, 1792 + number] if 0 < number <= 14 and not has_gregorian else []


def _unknown_digits(match: re.Match[str]) -> Years:
    known = match[1] or match[2]
    return [int(known.ljust(4, "0")), int(known.ljust(4, "9"))]


def _decade(match: re.Match[str]) -> Years:
    year = int(match[1])
    end = year - year % 100 + int(match[2]) if match[2] else year
    return [year, max(end, year) + (99 if year % 100 == 0 and year < 2000 and not match[2] else 9)]


def _short_range(match: re.Match[str]) -> Years:
    year, digits = int(match[1]), match[2]
    step = 10 ** len(digits)
    end = year - year % step + int(digits)
    if end <= year:
        # 1899-01 crosses into the next century, while 1943-05 is a month.
        return [year, end + step] if end + step - year <= (3 if int(digits) <= 12 else 40) and step == 100 else []
    is_month = len(digits) == 2 and int(digits) <= 12 and "-" in match[0] and end != year + 1
    return [] if is_month else [year, end]


def _years(match: re.Match[str]) -> Years:
    return [int(year) for year in match.groups() if year]


_YEAR = r"(?:1\d|20)\d\d"


@cache
def _readers() -> list[tuple[re.Pattern[str], Callable[[re.Match[str]], Years]]]:
    """Each pattern with its reader, in the order tried. Compiled on first use, since most commands read no date."""
    return [
        (re.compile(pattern), reader)
        for pattern, reader in [
            (r"\b(?:(\d{1,4})\s*-\s*)?(\d{1,4})\s*(?:b\.?c\b|bce\b|a\.\s?c\b|av\.? j|v\.? ?chr)", _before_christ),
            (
                rf"(?:anni|annees|jaren|anos|decada de(?: los)?) '?((?:1\d|20)?\d0|{'|'.join(_ITALIAN_DECADES)})\b"
                rf"(?: del+'? ?({'|'.join(_ITALIAN_HUNDREDS)})cento)?",
                _named_decade,
            ),
            (rf"\b({'|'.join(_ITALIAN_HUNDREDS)})cento\b", _italian_century),
            (rf"{_CENTURIES}[\s-]*(?:{_CENTURY_WORD}|[cs]\.(?!\s*\d)|[cs]$)", _centuries),
            (rf"{_CENTURY_PART}\b(?:{_CENTURY_WORD}\.?|ss?\.(?=\s*[ivx]+\b))\s*{_CENTURIES}", _centuries),
            (rf"{_CENTURY_PART}\b[ivx]{{2,5}}(?:e|eme)\b", _centuries),
            (r"\ban ([ivx]{1,4}|\d\d?)\b", _republican),
            (
                r"(?<![\d-])(?:(1\d|20)(?:--|\.\.|\?\?|xx|uu|__)|((?:1\d|20)\d)(?:[-?xu_]|\.(?=\])))(?![\w])",
                _unknown_digits,
            ),
            (r"(?<!\d)((?:1\d|20)\d0)(?:'?s|er)\b(?:\s*-\s*'?(\d0)'?s\b)?", _decade),
            (rf"(?<!\d)({_YEAR})(?:[-/.]\d\d?[-/.]\d\d?|(?:0[1-9]|1[0-2])[0-3]\d)(?!\d)", _years),
            (
                rf"(?<!\d)({_YEAR})\s*[-/]\s*(\d\d?)(?!\d|[./]\d|(?:er|th|st|nd|rd|\.)?\s+[a-z]{{3,}}\.?,?\s+\d{{4}})",
                _short_range,
            ),
            (rf"(?<!\d)(?:(\d{{3}})\s*-\s*)?({_YEAR})(?:0?({_YEAR}))?(?!\d)", _years),
            (
                r"^\W*(?:c|ca|circa|vers|um|a\.?d)?\W*([1-9]\d\d)(?:\s*-\s*([1-9]\d\d))?\W*(?:a\.?d|ce|d\.?c)?\W*$",
                _years,
            ),
        ]
    ]
