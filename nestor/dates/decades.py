"""Decades, in figures or by name."""

import re
from collections.abc import Iterator
from functools import cache

from nestor.dates import centuries
from nestor.dates.spans import RANGE_WORD, YEAR, Span

_NAMES = {
    name: 10 * n
    for names in (
        "tens twenties thirties forties fifties sixties seventies eighties nineties",
        "dieci venti trenta quaranta cinquanta sessanta settanta ottanta novanta",
        "dix vingt trente quarante cinquante soixante soixante-dix quatre-vingts quatre-vingt-dix",
        "zehner zwanziger dreißiger vierziger funfziger sechziger siebziger achtziger neunziger",
        "tien twintig dertig veertig vijftig zestig zeventig tachtig negentig",
        "diez veinte treinta cuarenta cincuenta sesenta setenta ochenta noventa",
    )
    for n, name in enumerate(names.split(), 1)
}
_DECADE = rf"(?:[1-9]0|{'|'.join(sorted(_NAMES, key=len, reverse=True))})"
_YEARS_WORD = r"(?:anni|annees|jaren|anos|lata|decada del?(?: los)?)"
_CUE = re.compile(r"ann[ie]|jaren|anos|lata|decada|jahre|ties")
_THIRDS = {"early": (0, 4), "mid": (3, 7), "late": (5, 9)}
_IN_FIGURES = re.compile(
    r"(?:\b(?:(?P<from_part>early|mid)(?:[ -]to[ -]|[/-]))?(?P<part>early|mid|late)r?[ -]{0,2})?"
    r"(?<!\d)(?P<year>(?:1\d|20)\d0)(?:'?s|'?er|-?(?:tal(?:et|let)?|luku|luvu\w+|erne))\b"
    r"(?: ?(?:[-/]|to|and) ?'?(?P<until>\d0)(?:'?s|er)\b)?"
)
_OTHER_THAN_HUNDRED = re.compile(rf"(?<!\d)(?=..(?!00)){YEAR}")
_MOSTLY = re.compile(r"bulk|most|mainly|primarily|chiefly")


@cache
def _named_pattern() -> re.Pattern[str]:
    return re.compile(
        # Before a range, "anni" or "años" means just "years".
        rf"\b{_YEARS_WORD} (?P<year>(?:1\d|20)\d0)\b(?! ?(?:{RANGE_WORD}|[/,ey]|et|en) ?\d)"
        # Italian may put the century first: "sec. XIX, anni '60".
        r"|(?<![a-z0-9])(?:(?:sec(?:\.|olo) ?)?(?P<leading>x[ivx]{1,4})(?: sec(?:\.|olo))?,? \(?(?=anni))?"
        rf"(?:(?P<word>{_YEARS_WORD}) ?'?)?(?P<first>{_DECADE})(?:er)?"
        rf"(?: ?(?:[-/]|e|et|y|en|und|bis|and|to) ?'?(?P<last>{_DECADE})(?:er)?)?(?P<german>[ -]?jahren?)?\b"
        rf"(?:\.? (?:(?:dell?|du|des|van de|of the) ?)?(?:(?:sec|secolo|siglo|s)\.? )?"
        rf"'??(?P<century>{centuries.NUMBER})"
        r"(?:e|de|ste|th|\.)?(?![a-z0-9])(?: ?(?:sec|siecle|jahrh|jh|eeuw|cent|w)[a-z]*)?)?"
    )


def read_named(text: str) -> Iterator[Span]:
    """Such as "anni Venti" and "années 1920". With no century named, the twenties are those of the twentieth."""
    for match in _named_pattern().finditer(text) if _CUE.search(text) else ():
        if match["year"]:
            yield Span(*match.span(), (int(match["year"]), int(match["year"]) + 9))
        elif match["word"] or (match["german"] and "er" in match[0]) or match["first"].endswith("ties"):
            century = centuries.number_of(match["century"] or match["leading"] or "")
            start = 100 * (century - 1) if 10 < century <= 21 else 1900
            first, last = (_NAMES.get(name) or int(name) for name in (match["first"], match["last"] or match["first"]))
            yield Span(*match.span(), (start + first, start + max(first, last) + 9))


def read_figures(text: str) -> Iterator[Span]:
    """Such as "1920s", "late 1950s" and "1920er"."""
    for match in _IN_FIGURES.finditer(text):
        year, part = int(match["year"]), match["part"]
        is_century = year % 100 == 0 and year < 2000 and not match["until"] and _means_century(text, part)
        first, last = 0, 99 if is_century else 9
        if part:
            third = centuries.english_third if is_century else _THIRDS.__getitem__
            first, last = third(match["from_part"] or part)[0], third(part)[1]
        if match["until"]:
            last = (int(match["until"]) - year) % 100 + 9
        yield Span(*match.span(), (year + first, year + last))


def _means_century(text: str, part: str | None) -> bool:
    """The "1800s" are a century, unless they stand among decades or years, as in "1790s-1800s"."""
    return part in ("mid", "late") or not _OTHER_THAN_HUNDRED.search(text) or _MOSTLY.search(text) is not None
