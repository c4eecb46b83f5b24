"""Whether one title and its dates look like a correction of another, or like those of the next folder."""

import re
from collections import Counter
from enum import IntEnum
from typing import NamedTuple, Self

from harvester.identity.signs import is_year, title_and_date_words, words_as_written
from nestor import Description
from nestor.record import years

_MAX_WORDS = 60
# A date that is off by more years than this is unlikely to be a typing error.
_MAX_CORRECTION_YEARS = 10
_NUMERAL = re.compile(r"\d+|[ivxlc]+|.")
_ABBREVIATION = re.compile(r"(\w+)\.")
_RUNNING_NUMBER = re.compile(r"(?:[^\W\d_]+ )?(?:\d{1,3}(?:\.\d{1,3})*|[IVXL]+)(?:[.:)]| [-–]) ")
_INVERTED_NAME = re.compile(r"[^\W\d_]+, [^\W\d_]")


class Likeness(IntEnum):
    DIFFERENT = 0
    #: A word or a year was exchanged for another. That happens in corrections, and from one folder to the next.
    SIMILAR = 1
    #: One says what the other does, and perhaps more, or spelt otherwise.
    CLOSE = 2
    SAME = 3


class Wording(NamedTuple):
    title: list[str]
    #: The title's words that begin with a capital, but for the first, which nearly always does.
    names: frozenset[str]
    #: The title's words that end in a full stop.
    abbreviations: frozenset[str]
    is_inverted_name: bool
    dates: list[str]
    years: tuple[int, int] | None
    #: Whether a year ends the title. There it names the record, as a number does.
    is_named_by_year: bool
    #: If the title begins with a running number, as "2. Minutes" and "Series IV: Maps" do, the words after that.
    after_number: tuple[str, ...]

    @classmethod
    def of(cls, description: Description) -> Self:
        (title, dates), text = title_and_date_words(description), description.get("title", "")
        written = [int(word) for word in dates if is_year(word)]
        span = years(description) or ((min(written), max(written)) if written else None)
        is_named_by_year = bool(written) and not description.get("title_derived") and str(written[-1]) in text
        abbreviations = frozenset(word.casefold() for word in _ABBREVIATION.findall(text))
        number = _RUNNING_NUMBER.match(text)
        after_number = tuple(title[len(words_as_written(number[0])) :]) if number else ()
        is_inverted = _INVERTED_NAME.match(text) is not None
        names = frozenset(word.casefold() for word in words_as_written(text)[not is_inverted :] if word[0].isupper())
        return cls(title[:_MAX_WORDS], names, abbreviations, is_inverted, dates, span, is_named_by_year, after_number)


def likeness(old: Wording, new: Wording) -> Likeness:
    dates = of_dates(old, new)
    if not dates or not (titles := of_titles(old, new)):
        return Likeness.DIFFERENT
    if not (old.title and new.title) and not (old.dates and new.dates):
        # The two records have neither titles nor dates to compare.
        return Likeness.SIMILAR
    if max(titles, dates) < Likeness.SAME:
        return Likeness(min(titles, dates) - 1)
    return min(titles, dates)


def of_titles(old: Wording, new: Wording) -> Likeness:
    if "".join(old.title) == "".join(new.title):
        return Likeness.SAME
    if not old.title or not new.title:
        return Likeness.CLOSE
    dropped, added = _differences(old, new)
    shared = len(old.title) - len(dropped)
    if not dropped or not added:
        return Likeness.CLOSE
    if _is_substitution(old, dropped, new, added) or shared < 2 or 2 * shared < max(len(old.title), len(new.title)):
        return Likeness.DIFFERENT
    return Likeness.SIMILAR


def of_dates(old: Wording, new: Wording) -> Likeness:
    if old.dates == new.dates:
        return Likeness.SAME
    if not old.years or not new.years or set(old.dates) <= set(new.dates) or set(new.dates) <= set(old.dates):
        return Likeness.CLOSE
    (first, last), (new_first, new_last) = old.years, new.years
    if old.years == new.years:
        # The same numbers in another format, or else another day of that year.
        fewer, more = sorted(map(_days_and_months, (old, new)), key=len)
        is_reformatted = fewer < more or (first != last and fewer <= more)
        return Likeness.CLOSE if is_reformatted else Likeness.SIMILAR
    if first == new_first or last == new_last:
        return Likeness.CLOSE
    if old.is_named_by_year and new.is_named_by_year:
        return Likeness.DIFFERENT
    return (
        Likeness.SIMILAR if max(first, new_first) - min(last, new_last) <= _MAX_CORRECTION_YEARS else Likeness.DIFFERENT
    )


def has_other_days(old: Wording, new: Wording) -> bool:
    return _days_and_months(old) != _days_and_months(new)


def _days_and_months(wording: Wording) -> set[str]:
    return {word for word in wording.dates if word.isdecimal() and not is_year(word)}


def differ_in_name_or_number(old: Wording, new: Wording) -> bool:
    """Whether the titles follow one pattern with another name or number in it, as two personnel files do."""
    dropped, added = _differences(old, new)
    has_pattern = len(dropped) < len(old.title) or (old.is_inverted_name and new.is_inverted_name)
    return has_pattern and _is_substitution(old, dropped, new, added)


def _is_substitution(old: Wording, dropped: list[str], new: Wording, added: list[str]) -> bool:
    is_name = not old.names.isdisjoint(dropped) and not new.names.isdisjoint(added)
    return is_name or (any(map(_NUMERAL.fullmatch, dropped)) and any(map(_NUMERAL.fullmatch, added)))


def _differences(old: Wording, new: Wording) -> tuple[list[str], list[str]]:
    """The words of each title that the other lacks in any spelling."""
    dropped, added = [], list((Counter(new.title) - Counter(old.title)).elements())
    for word in (Counter(old.title) - Counter(new.title)).elements():
        if variant := next((other for other in added if _is_variant(word, other, old, new)), None):
            added.remove(variant)
        else:
            dropped.append(word)
    return dropped, added


def _is_variant(a: str, b: str, old: Wording, new: Wording) -> bool:
    """An abbreviation, a plural or a typing error. In a short word another letter makes another word: John, Joan."""
    a, b = sorted((a, b), key=len)
    if len(a) < 3 or _NUMERAL.fullmatch(a):
        return False
    if b.startswith(a):
        # Smithson is not Smith, nor Paula Paul.
        return a in old.abbreviations | new.abbreviations or (len(b) == len(a) + 1 and not old.is_inverted_name)
    same = next(n for n, (x, y) in enumerate(zip(a, b, strict=False)) if x != y)
    rest, other = a[same:], b[same:]
    is_swap = rest[:2] == other[1::-1] and rest[2:] == other[2:]
    return rest == other[1:] or is_swap or (len(a) > 4 and rest[1:] == other[1:])
