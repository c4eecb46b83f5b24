"""The date of the material in a title, told from the numbers, life dates and subjects that titles have too."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from enum import IntEnum
from functools import lru_cache

from nestor import read_date
from nestor.dates import words
from nestor.dates.numbers import REFERENCE
from nestor.dates.spans import YEAR

_MAX_LENGTH = 1000
# An earlier year needs a month or a "circa": by itself it is more often a running number.
_FIRST_BARE_YEAR = 1500
_LIFE_SPAN = range(15, 111)

#: A year after one of these dates it, even with no comma between.
_DOCUMENTS = frozenset(
    """
    correspondence letter letters papers records files minutes report reports accounts budget budgets diary diaries
    journal journals photograph photographs photos clippings scrapbook scrapbooks notebook notebooks notes newsletter
    newsletters programs programmes calendar census yearbook meeting meetings conference convention miscellaneous
    miscellany general publications articles speeches writings collection materials agenda agendas proceedings
    corrispondenza carteggio lettera lettere verbali bilancio bilanci relazione fotografie diario atti anno
    correspondance lettre lettres comptes rapport rapports photographies deliberations recensement exercice annee
    registre registres naissances mariages deces
    korrespondenz schriftwechsel briefe protokolle jahresbericht bericht tagebuch fotos haushalt jahrgang
    correspondentie brief brieven notulen jaarverslag jaarverslagen verslag begroting dagboek
    correspondencia carta cartas actas informe memoria presupuesto fotografias
    """.split()  # noqa: SIM905
)
#: A year after one of these is a number, or the date of something other than the material.
_NOT_THE_DATE = re.compile(
    rf"(?:\b(?:{REFERENCE}|n|no|p|f)[.:]?(?: [(\[])?"
    r"|\b(?:born|died|geb|geboren|gest|gestorben|overl|overleden|nee?|nat[oa]|mort[eoa]?|nacid[oa]|birth|dob|fl"
    r"|est|established|founded|class|classe|wars?(?: ii?)?|guerre|guerra|\w*krieg|\w*oorlog)\b"
    r"(?: (?:of|on|in|am|op|le|en|il|nel|el|de|del))?[.,:]?(?: [(\[])?"
    r"|\b(?:pre|post|before|after|since|until|avant|apres|depuis|vor|nach|seit)|(?:^|scale |[,(] ?)1 ?:"
    r"|(?<![\w.])[bd]\.|[*†#§$£€])[ -]?$"
)
_HISTORY = re.compile(r"\b(?:history|histoire|storia|geschichte|geschiedenis|historia) (?:of|d[eiu]\w*|van|von)\b")
# "Moor, Ada", or "Ada Moor, weaver".
_NAME_FIRST = re.compile(r"Aa*(?:[ '-]Aa*)?, [AM]|Aa*(?:[ -](?:[aF]{2,3} )?Aa*){1,3},")
_PREPOSITIONS = frozenset(
    """
    of the for in on about between de du des le sur entre del il nel al tra der von am uber zwischen van op vanaf over
    tussen el en
    """.split()  # noqa: SIM905
)
# As in "1950 annual report". A plural could be counted: "2000 photographs".
_DOCUMENT_OF_A_YEAR = re.compile(r" (?:annual|budget|calendar|census|yearbook|correspondence)\b", re.IGNORECASE)
_HAS_YEAR = re.compile(rf"(?<!\d){YEAR}(?!\d)")
_WORD = re.compile(r"[^\W\d_]+")
_CLASSES = {
    **dict.fromkeys(words.JOINERS, "J"),
    **dict.fromkeys(words.FILLERS, "F"),
    **dict.fromkeys(words.ORDINAL_ENDINGS, "E"),
    **dict.fromkeys(words.CIRCA, "C"),
    **dict.fromkeys(words.MONTHS | words.SEASONS, "M"),
    "s": "S",
    "undated": "U",
}

# These match a title's shape, in which each letter is replaced by its word's class above, or by "Aaa" or "aaa".
_DAY = r"(?:[0-2]?\d|3[01])(?!\d)(?:E+|[.°])?"
_DAYS = rf"{_DAY}(?:(?: ?[-&] ?| J+ ){_DAY})?"
_MONTH = rf"(?:{_DAYS} ?(?:F+ )?)?M++\.?(?: {_DAYS})?"
_JOINT = r"(?: ?[-/&] ?|,? J+ | ?[,;] ?)"
_POINT = (
    rf"(?:C++\.?[ -]?){{0,2}}(?:\d\d?(?:/\d\d?/|-\d\d?-|\. ?\d\d?\. ?){YEAR}|{YEAR}-\d\d-\d\d"
    rf"|(?:{_MONTH}(?:{_JOINT}{_MONTH}){{0,3}},? (?:F+ )?)?{YEAR}(?:'?S|[-/]\d\d?(?![\d.]| M))?"
    rf"(?:,? M++\.?(?: {_DAYS})?(?:-M++\.?(?: {_DAYS})?)?(?! [\dAa]))?)(?![\dAa])\??"
)
_DATE = re.compile(rf"(?<![\w/])(?<!\d[.,]){_POINT}(?:{_JOINT}{_POINT}){{0,30}}")
_SET_OFF_BEFORE = re.compile(r"(?:^|[;:(\[]|,[\"”]?|(?:aaa|[)\]\"”])\.| -|--|(?:aaa|\))-) ?$")
_SET_OFF_AFTER = re.compile(r"\.?$| ?[,;:(\[)\]]|\. | [-/]|-[ M-]|-[Aa]aa| (?:J+ )?U")
_NUMBER_THEN_YEAR = re.compile(rf"(?:(?<=[Aa] )|(?<=[Aa]\. ))(\d{{4}}), (?:M+\.? )?({YEAR})")
_BIRTHDAY = re.compile(r"\d\d?[.-] ?\d\d?[.-] ?\d{4}")
_OPEN_END = re.compile(r" ?- ?(?:$|[).,?])")
_MONTH_OR_CIRCA = re.compile(r"[MC]|(?<!\d)\d\d?[-/.] ?\d\d?[-/.]|-\d\d-\d\d(?!\d)")
_PART_OF_NUMBER = re.compile(r"[-/.,]\d| ?- ?\d{3}|, \d{3}|-[Aa]{1,2}\b")


class _Evidence(IntEnum):
    """Only the dates with a title's best evidence are taken."""

    NONE = 0
    IN_BRACKETS = 1
    SET_OFF = 2


def date_in_title(title: str) -> str | None:
    """The words that plainly date the material, if there are any."""
    if len(title) > _MAX_LENGTH or not _HAS_YEAR.search(title):
        return None
    shape = _WORD.sub(lambda word: _shape_of(word[0]), title).replace("–", "-").replace("—", "-").replace("’", "'")
    found = [(_evidence(title, match), title[match.start() : match.end()]) for match in _candidates(shape)]
    best = max((evidence for evidence, _ in found), default=_Evidence.NONE)
    texts = dict.fromkeys(text for evidence, text in found if evidence == best)
    return ", ".join(texts) if best else None


def _candidates(shape: str) -> Iterator[re.Match[str]]:
    for match in _DATE.finditer(shape):
        # In "Local 1850, 1975" the first number is part of a name.
        number = _NUMBER_THEN_YEAR.match(shape, match.start())
        is_name = number and abs(int(number[1]) - int(number[2])) > 10
        yield (is_name and _DATE.search(shape, match.start() + 4)) or match


@lru_cache(maxsize=4096)
def _shape_of(word: str) -> str:
    kind = _CLASSES.get(words.fold(word))
    # An initial is no "circa" and no "and".
    if kind and not (len(word) == 1 and word.isupper()):
        return kind * len(word)
    return ("A" if word[0].isupper() else "a") + "a" * (len(word) - 1)


def _evidence(title: str, match: re.Match[str]) -> _Evidence:
    shape, (start, end) = match.string, match.span()
    date = read_date(title[start:end])
    first, last = date["from"], date["to"]
    if first is None or last is None or first > datetime.now(UTC).year or _PART_OF_NUMBER.match(shape, end):
        return _Evidence.NONE
    before = words.fold(title[:start])
    has_month_or_circa = _MONTH_OR_CIRCA.search(match[0]) is not None
    if (
        (first < _FIRST_BARE_YEAR and not has_month_or_circa)
        or _NOT_THE_DATE.search(before, len(before) - 20)
        or (last > first and _HISTORY.search(before))
        or _is_of_a_life(title, match, last - first)
    ):
        return _Evidence.NONE
    opening = _SET_OFF_BEFORE.search(shape, max(start - 6, 0), start)
    is_closed = _SET_OFF_AFTER.match(shape, end) is not None
    if opening and is_closed:
        return _Evidence.IN_BRACKETS if opening[0].strip() in ("(", "[") else _Evidence.SET_OFF
    # A number by itself could be anything, while a range, a decade or a month looks like a date.
    looks_like_date = has_month_or_circa or last > first
    if not start:
        is_date = looks_like_date or _DOCUMENT_OF_A_YEAR.match(title, end) is not None
    else:
        is_date = is_closed and shape[start - 1] == " " and _leads_to_date(before, looks_like_date)
    return _Evidence.SET_OFF if is_date else _Evidence.NONE


def _leads_to_date(before: str, looks_like_date: bool) -> bool:
    """With no punctuation between. "Minutes of 1950" are of that year, but a "Flood of May 1950" is a subject."""
    *_, previous, last = ["", "", *before.split()]
    if last in _PREPOSITIONS:
        return previous in _DOCUMENTS and last not in ("on", "over", "uber", "sur")
    return last in _DOCUMENTS or looks_like_date


def _is_of_a_life(title: str, match: re.Match[str], span: int) -> bool:
    """Whether the date follows a name, and could be that person's birth, or birth and death."""
    shape = match.string
    is_lifetime = span in _LIFE_SPAN and len(_HAS_YEAR.findall(match[0])) == 2 and "S" not in match[0]
    is_birthday = _BIRTHDAY.fullmatch(match[0]) is not None
    if not (is_lifetime or is_birthday or _OPEN_END.match(shape, match.end())):
        return False
    # A forename may look like a month: Jan, May, August.
    end = match.start() + len(re.split(r"\d|C", match[0], maxsplit=1)[0])
    start = max(shape.rfind(sign, 0, end) for sign in ";:") + 1
    heading, names = shape[start:end].strip(), _WORD.findall(title, start, end)
    if not match.start() or not names or words.fold(names[-1]) in _DOCUMENTS:
        return False
    is_bracketed = heading.endswith(("(", "["))
    has_form_of_name = _NAME_FIRST.match(heading) or (is_bracketed and is_lifetime and "," in heading)
    if has_form_of_name and _DOCUMENTS.isdisjoint(map(words.fold, names)):
        return True
    is_name = is_bracketed or sum(name[0].isupper() for name in names[-4:]) > 1
    return is_name and names[-1][0].isupper() and not is_birthday
