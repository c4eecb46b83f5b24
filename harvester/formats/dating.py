"""Giving a description its dates."""

import re

from harvester.formats.title_dates import date_in_title
from nestor import Description, read_date
from nestor.dates import iso, words
from nestor.record import Date, Text, years

_TIMESTAMP = re.compile(r"(\d{4})-\d\d-\d\d[T ]\d\d:(\d\d(?::\d\d)?)(?:\.\d+)? ?(?:Z|UTC|[+-]\d\d:?\d\d)?")
# Nothing was deposited in a repository before this.
_FIRST_YEAR_OF_DEPOSITS = 1995
_GENERATION = 25
# DCMI's Period, and Dataverse's "Time Period Covered: 1869 - 1882".
_LABELLED_PERIOD = re.compile(r"\bstart ?=|^(?:time|period|dates?|years?|temporal)\b[\w ]{0,20}:", re.IGNORECASE)
# Such as "Gilded Age (1877-1900)".
_NAMED_PERIOD = re.compile(r"\b(?:era|period|age|war|century|decade|depression|reconstruction)\b", re.IGNORECASE)
_RANGE_OF_YEARS = re.compile(r"\d{4} ?[-–] ?\d{4}")
_YEAR_OR_RANGE = re.compile(r"\d{3,4}(?: ?[-/] ?\d{2,4})?")
# A postcode or a coordinate.
_PLACE_NUMBER = re.compile(r"^1[0-4]\d\d$|^\d{3}$|(?<![\d.])\d{1,3}\.\d{3}")
_HINT_OF_PERIOD = re.compile(r"\d|cent|s[eiè]+c|sigl|anni|eeuw", re.IGNORECASE)


def add_date(
    description: Description, text: str, normal: str | None = None, label: str | None = None, *, era: str | None = None
) -> None:
    """`label` is the kind of date, where it is not simply that of the material: "bulk", for one.

    `era` is the mark, such as "AH", of a calendar that the source names apart from the text.
    """
    if not (text or normal):
        return
    date = _read_in_era(text, normal, era) if era and text else read_date(text, normal)
    if normal and (not text or _repeats(text, normal)) and (spelled := iso.spell(normal)) != date["text"]:
        date = {**date, "text": spelled, "normal": normal}
    if label:
        date["label"] = label
    # A moment that is given twice is a sign of deposit, so both stay until `set_aside_deposits` has seen them.
    if date not in (dates := description.setdefault("dates", [])) or _is_moment(date):
        dates.append(date)


def _read_in_era(text: str, normal: str | None, era: str) -> Date:
    """`normal` should be Gregorian, but a tool may have copied the text's own years into it."""
    is_copied = normal and normal[:4].lstrip("0") in _YEAR_OR_RANGE.findall(text.replace("-", " "))[:1]
    marked = _YEAR_OR_RANGE.sub(rf"\g<0> {era}", text, count=1)
    return {**read_date(marked, None if is_copied else normal), "text": text}


def _repeats(text: str, normal: str) -> bool:
    """Whether the text is only a copy of an interval in `normal`, which a tool made for lack of one."""
    return "/" in normal and text in (normal, normal.replace("/", "-"))


def set_aside_deposits(description: Description) -> None:
    """Make notes of the moments at which a repository took the record in.

    DSpace gives two, beside the true date if there is one. A lone timestamp is the true date.
    """
    dates = description.get("dates", ())
    if len(dates) < 2 or not (moments := [date["text"] for date in dates if _is_moment(date)]):
        return
    description["dates"] = [date for date in dates if not _is_moment(date)]
    if not description["dates"]:
        del description["dates"]
    notes = description.setdefault("notes", [])
    notes.extend({"text": text, "label": "deposited"} for text in dict.fromkeys(moments))


def _is_moment(date: Date) -> bool:
    return "label" not in date and may_be_deposit(date["text"])


def may_be_deposit(text: str) -> bool:
    """Digital Commons and others write a mere day as its local midnight in UTC, which falls on a full or half hour."""
    if not (match := _TIMESTAMP.fullmatch(text)):
        return False
    return int(match[1]) >= _FIRST_YEAR_OF_DEPOSITS and match[2] not in ("00", "30", "00:00", "30:00")


def may_be_scanning(text: str, others: list[str]) -> bool:
    """Whether this is one recent year, or a day of it, and the other dates end a generation before."""
    date, ends = read_date(text), [end for each in others if (end := read_date(each)["to"]) is not None]
    year = date["from"]
    if year is None or year != date["to"] or not ends:
        return False
    return year >= _FIRST_YEAR_OF_DEPOSITS and year - max(ends) > _GENERATION


def infer_dates(description: Description) -> None:
    """Give a record with no year the date in its title, or else its coverage. Periods that are left become notes."""
    periods = _take_periods(description) if "places" in description else []
    if "dates" not in description or not years(description):
        if not description.get("title_derived") and (text := date_in_title(description.get("title", ""))):
            _add_inferred(description, text)
        else:
            periods = [period for period in periods if not _add_inferred(description, period["text"], "temporal")]
    for period in periods:
        description.setdefault("notes", []).append({**period, "label": "temporal"})


def _add_inferred(description: Description, text: str, label: str | None = None) -> bool:
    """Whether the text gave years."""
    date = read_date(text)
    if date["from"] is None:
        return False
    date["inferred"] = True
    if label:
        date["label"] = label
    if date not in (dates := description.setdefault("dates", [])):
        dates.append(date)
    return True


def _take_periods(description: Description) -> list[Text]:
    """Dublin Core has one element, coverage, for places and for periods."""
    places: list[Text] = []
    periods: list[Text] = []
    for value in description["places"]:
        (periods if value.get("label") == "temporal" or _is_period(value["text"]) else places).append(value)
    if places:
        description["places"] = places
    else:
        del description["places"]
    return periods


def _is_period(text: str) -> bool:
    if not _HINT_OF_PERIOD.search(text) or _PLACE_NUMBER.search(text):
        return False
    is_named = _NAMED_PERIOD.search(text) and _RANGE_OF_YEARS.search(text)
    looks_like_one = is_named or _LABELLED_PERIOD.search(text) or words.is_plain(text) or iso.parse(text)
    return bool(looks_like_one) and read_date(text)["from"] is not None
