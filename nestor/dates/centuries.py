"""Centuries and their parts.

Each language's archivists are followed: in English the 19th century is 1800-1899, and elsewhere 1801-1900.
"""

import re
from collections.abc import Iterator
from functools import cache

from nestor.dates.spans import AFTER_CHRIST, BEFORE_CHRIST, YEAR, Span, Years, numeral

_ENGLISH_ORDINALS = (  # noqa: SIM905
    "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth thirteenth fourteenth fifteenth "
    "sixteenth seventeenth eighteenth nineteenth twentieth twenty-first"
).split()
_DUTCH_ORDINALS = "dertiende veertiende vijftiende zestiende zeventiende achttiende negentiende twintigste".split()  # noqa: SIM905
_ITALIAN_HUNDREDS = ["due", "tre", "quattro", "cinque", "sei", "sette", "otto", "nove"]
_ITALIAN_NAMES = {f"{name}cento": n for n, name in enumerate(_ITALIAN_HUNDREDS, 13)}
_ITALIAN_NAMES |= {f"'{n - 11}00": n for n in _ITALIAN_NAMES.values()}
_NAMES = {
    **{name: n for n, name in enumerate(_ENGLISH_ORDINALS, 1)},
    **{name: n for n, name in enumerate(_DUTCH_ORDINALS, 13)},
    **_ITALIAN_NAMES,
}

_ENDING = r"(?:st|nd|rd|th|i?eme|e?re|er|nde?|ste|de|me|[eao.])"
_RANKS = [
    rf"1{_ENDING}?|first|prim[oa]|premiere?|erste[ns]?|eerste|primer[ao]?",
    rf"2{_ENDING}?|second[aeo]?|deuxieme|zweite[ns]?|tweede|segund[ao]",
    rf"3{_ENDING}?|third|terzo|troisieme|dritte[ns]?|derde|tercer",
    rf"4{_ENDING}?|fourth|last|latter|ultim[oa]|derniere?|quatrieme|letzte[ns]?|vierte[ns]?|laatste|vierde",
]
_FRACTIONS = {
    2: "half|meta|moitie|ha?e?lfte|helft|mitad|metade|h\\.",
    3: "third|terzo|tiers|drittel|tercio",
    4: "quarter|quarto|quart|viertel|kwart|cuarto",
}
_THIRDS = [
    r"early|beginning|inizio?|prim[io](?: anni)?|in\.|debut|deb\.|anfang|anf\.|fruhe[ns]|begin|vroege?|principios?"
    r"|comienzos|inicios?",
    r"mid|middle|meta|med\.|milieu|mitte|midden|mediados|meados",
    r"later?|end|fine?|tardo|ex\.|ende|spate[ns]|einde?|laat|final(?:es)?|fines",
]
#: Early, mid and late, in years from the start of the century.
_ENGLISH_THIRDS = [(0, 30), (30, 70), (70, 99)]
_OTHER_THIRDS = [(1, 33), (34, 67), (68, 100)]

_PART = rf"(?:(?:{'|'.join(_RANKS)})[ -]?(?:{'|'.join(_FRACTIONS.values())})|{'|'.join(_THIRDS)})(?![a-z])"
_OF = r"(?:[ /-]|(?:of|the|part|to|or|dell?|du|des|van|de|do)\b'?){0,8}"
_BEFORE = r"(?:secc?|secol[oi]|saec|siglos?|seculos?|segles?|ss?(?=\.? ?[ivx]))(?:\. ?| )"
_ENGLISH_WORD = r"centur(?:y|ies)|cent|c"
_AFTER = (
    rf"{_ENGLISH_WORD}|secc?|secol[oi]|saec|siecles?|jahrhunderts?|jahrh|jhd?t?s?|eeuw(?:se?)?|siglos?|s"
    r"|wieku?|w(?=\.)|stol(?:eti)?|szazad|arh(?:undre[dt]e?)?|век[аов]*|вв?(?![а-я])|世[紀纪]"
)
#: The number of a century, for `number_of`.
NUMBER = rf"(?:{'|'.join(sorted(_NAMES, key=len, reverse=True))}|[ivx]{{1,5}}|\d\d?)"
#: Text without any of these names no century.
_CUE = re.compile(
    r"cent|s[ai]?ec|sigl|segl|jh|jahrh|eeuw|wiek|stol|szaz|arh|'\d00|[^\x00-\x7f]|[ivx]e\b|[ivx]eme|\b[csw]\b|\bss\b"
    r"|\bc\d\d(?!\d)|(?:\d|th)c\b"
)
_JOINT = re.compile(r"\.?,? ?(?:[-/,&]|to|and|or|e|et|ou|o|au?|al|y|und|oder|bis|en|of|tot)? ?(?:the |le |il )?")
_NARROWER_YEAR = re.compile(rf"\.? ?[ (\[](?:ca?\.? ?|circa )?({YEAR})")


@cache
def _pattern() -> re.Pattern[str]:
    return re.compile(
        rf"(?<![a-z0-9])(?P<parts>(?:{_PART}{_OF}){{0,3}})(?P<before>{_BEFORE}|(?<![a-z]{{3}}-)c(?=[12]\d))?"
        rf"(?P<number>{NUMBER})"
        rf"(?P<ending>st|nd|rd|th|i?eme|er|ste|de|me|[eo]|\.(?!\d))?(?:[ -]?(?P<after>{_AFTER}))?(?![a-z0-9])"
        # Italian and Dutch also put the part last: "sec. XIX, seconda metà".
        rf"(?:\.?,? \(?(?P<last_part>{_PART})"
        rf"(?:(?= - |[-/]{_BEFORE})|(?!{_OF}(?:{_BEFORE})?{NUMBER}))\)?)?"
        rf"(?:\.? ?(?:(?P<bc>{BEFORE_CHRIST})|(?P<ad>{AFTER_CHRIST})))?"
    )


def number_of(name: str) -> int:
    return _NAMES.get(name) or numeral(name)


def english_third(word: str) -> Years:
    """The years from a century's start that "early", "mid" or "late" covers."""
    return _part(word, is_english=True)


def read(text: str) -> Iterator[Span]:
    if not _CUE.search(text):
        return
    has_year = re.search(YEAR, text) is not None
    for row in _rows(text):
        named = [match for match in row if _is_named(match, has_year)]
        if not named:
            continue
        is_english = any(re.fullmatch(_ENGLISH_WORD, each["after"] or each["before"] or "") for each in named)
        is_bc = False
        # An era at the end holds for all before it: "5th-4th century BC".
        for match in reversed(row):
            is_bc = bool(match["bc"]) or (is_bc and not match["ad"])
            if match in named or _belongs(match, named[0]):
                first, last = _years(match, is_english=is_english, is_bc=is_bc)
                narrower = _NARROWER_YEAR.match(text, match.end())
                is_narrowed = narrower and first - 1 <= int(narrower[1]) <= last
                yield Span(*match.span(), None if is_narrowed else (first, last))


def _rows(text: str) -> list[list[re.Match[str]]]:
    """Numbers that could be centuries. Those in a row share one word for it: "secc. XVI-XVIII"."""
    rows: list[list[re.Match[str]]] = []
    for match in _pattern().finditer(text):
        if 0 < number_of(match["number"]) <= 21 and not _is_word(match):
            if rows and _JOINT.fullmatch(text, rows[-1][-1].end(), match.start()):
                rows[-1].append(match)
            else:
                rows.append([match])
    return rows


def _is_word(match: re.Match[str]) -> bool:
    """Whether a word only looks like a Roman numeral with an ending, as "vers" does like "V-er s[iècle]"."""
    number = match["number"]
    if number[0] not in "iv":
        return False
    if match["ending"] == "er" and number != "i":
        return True
    # "Ives", "vis" and "vic." have no space before what would be the word for a century.
    return match["after"] in ("s", "c") and match.string[match.start("after") - 1].isalpha()


def _is_named(match: re.Match[str], has_year: bool) -> bool:
    """Whether this number is surely a century."""
    number, ending, word = match["number"], match["ending"], match["after"] or match["before"]
    if match["after"] == "c" and re.match(r"\.? ?\d", match.string[match.end() :]):
        # In "July 4th c. 1950" it means circa.
        return False
    if word in ("c", "s", "w") and number.isdigit() and ending in (None, "."):
        # "3 c." and "12 S." count leaves and pages.
        return word == "c" and int(number) > 10 and not has_year
    is_french = ending in ("e", "eme", "ieme") and len(number) > 1 and number.strip("ivx") == ""
    if is_french and not word:
        # "XIVe congrès" is no century, and nor is the "vie" of "vie 1900".
        rest = match.string[match.end() :]
        if number == "vi" and re.match(rf"\W*{YEAR}", rest):
            return False
        return not re.match(r" (?!(?:et|ou|au?|[ivx]+e(?:me)?)\b)[a-z]", rest)
    return bool(word) or number in _ITALIAN_NAMES


def _belongs(match: re.Match[str], named: re.Match[str]) -> bool:
    """Whether a number beside a century is one too, and not a day or a count."""
    if not match["number"].isdigit():
        return True
    if not named["number"].isdigit() or match["after"]:
        return False
    is_near = abs(int(match["number"]) - int(named["number"])) <= 5
    return bool(match["ending"] or match["parts"]) or is_near


def _years(match: re.Match[str], *, is_english: bool, is_bc: bool) -> Years:
    number = number_of(match["number"])
    names = re.findall(_PART, f"{match['parts']} {match['last_part'] or ''}")
    parts = [_part(name, is_english=is_english) for name in names] or [(0, 99) if is_english else (1, 100)]
    first, last = min(parts)[0], max(last for _, last in parts)
    start = -100 * number - (not is_english) if is_bc else 100 * (number - 1)
    return start + first or 1, start + last


def _part(name: str, *, is_english: bool) -> Years:
    for count, fraction in _FRACTIONS.items():
        for rank, ordinal in enumerate(_RANKS, 1):
            if re.fullmatch(rf"(?:{ordinal})[ -]?(?:{fraction})", name):
                first, last = (round(100 * n / count) for n in (min(rank, count) - 1, min(rank, count)))
                return (first, min(last, 99)) if is_english else (first + 1, last)
    third = next(n for n, words in enumerate(_THIRDS) if re.fullmatch(words, name))
    return (_ENGLISH_THIRDS if is_english else _OTHER_THIRDS)[third]
