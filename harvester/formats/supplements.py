"""Adding to a description what the same record says in another format. Nothing is said twice."""

import re
from collections.abc import Container, Iterable
from typing import Any, cast

from harvester.formats import objects
from nestor import Description
from nestor.record import TEXT_FIELDS, Date, DigitalObject, Text, TextField, object_addresses

_WORD = re.compile(r"[^\W_]+")
_TIME_OF_DAY = re.compile(r"\d[T ]\d\d:(?!(?:00|30)(?::00|Z|$))\d\d")
# Formats file the same term under different ones of these. A term that a note happens to mention is still new.
_TERM_FIELDS: tuple[TextField, ...] = ("creators", "names", "subjects", "places", "genres")
# The same value is written too differently to be compared, as a language's code and its name are.
_ONLY_IF_MISSING = ("level", "holder", "languages", "part_of")
# Bounds the work of comparing values with each other.
_MAX_COMPARED = 300


def add_all(own: Description, other: Description) -> None:
    """Where there is room for one value only, that of `own` stays."""
    add_page(own, other)
    add_files(own, other)
    _add_title(own, other)
    _add_dates(own, other)
    for name in _ONLY_IF_MISSING:
        if name in other:
            cast(dict[str, Any], own).setdefault(name, other.get(name))
    if "reference_code" in other:
        own.setdefault("reference_code", other["reference_code"])
    _add_texts(own, other)


def add_page(own: Description, other: Description) -> None:
    """A second page, such as the one that an ARK leads to, is kept as an identifier. So is an ARK."""
    if page := other.get("source_url"):
        own.setdefault("source_url", page)
    names = [each["text"] for each in other.get("identifiers", ()) if "ark:/" in each["text"]]
    for name in [page, *names] if page else names:
        if name != own.get("source_url") and all(name != each["text"] for each in own.get("identifiers", ())):
            own.setdefault("identifiers", []).append({"text": name})


def add_files(own: Description, other: Description, *, withheld: Container[str] = ()) -> None:
    offered = [
        each
        for each in other.get("digital_objects", ())
        if not any(url in withheld for url in object_addresses({"digital_objects": [each]}))
    ]
    if not offered:
        return
    links = own.get("digital_objects", [])
    by_url, known = {each["url"]: each for each in links}, set(object_addresses(own))
    new = [each for each in offered if each["url"] not in known]
    for each in offered:
        if (link := by_url.get(each["url"])) and not _is_thumbnail(link):
            link.update(each | link)
    files, new_files = ([each for each in group if not _is_thumbnail(each)] for group in (links, new))
    # Two formats that have no address in common may well name the same files in different ways.
    if files and known.isdisjoint(each["url"] for each in offered if not _is_thumbnail(each)):
        new, new_files = [each for each in new if _is_thumbnail(each)], []
    if any("thumbnail" in each for each in links):
        new = new_files
    if new:
        own["digital_objects"] = objects.grouped([_ungrouped(each) for each in (*links, *new)])


def stated_dates(description: Description) -> list[Date]:
    """The dates with a year that the record gives itself, without the moments that a repository's clock made."""
    return [
        each
        for each in description.get("dates", ())
        if each["from"] is not None and not each.get("inferred") and not _TIME_OF_DAY.search(each["text"])
    ]


def _is_thumbnail(link: DigitalObject) -> bool:
    return link.get("thumbnail") == link["url"]


def _ungrouped(link: DigitalObject) -> DigitalObject:
    """A thumbnail that stood alone can go to an object now."""
    return objects.make(link["url"], link.get("title", ""), "thumbnail") if _is_thumbnail(link) else link


def _add_title(own: Description, other: Description) -> None:
    if own.get("title_derived") and not other.get("title_derived"):
        del own["title_derived"]
        own["title"] = other["title"]
        if "title_lang" in other:
            own["title_lang"] = other["title_lang"]


def _add_dates(own: Description, other: Description) -> None:
    """Simple Dublin Core does not say which of its dates is that of issue or of scanning. Another format may."""
    if not stated_dates(other):
        return
    set_aside = {each["text"] for each in other.get("notes", ())} - {each["text"] for each in other["dates"]}
    own["dates"] = [each for each in own.get("dates", ()) if each["text"] not in set_aside]
    if not stated_dates(own):
        own["dates"] = list(other["dates"])


def _add_texts(own: Description, other: Description) -> None:
    def said(fields: Iterable[TextField]) -> list[frozenset[str]]:
        return [_words(each["text"]) for name in fields for each in own.get(name, ())[:_MAX_COMPARED]]

    terms = said(_TERM_FIELDS)
    singles = [own["title"], own.get("reference_code", ""), own.get("source_url", ""), *object_addresses(own)]
    singles += [own.get("level", ""), *(each["text"] for each in own.get("dates", ()))]
    everything = [*said(TEXT_FIELDS), *map(_words, singles[:_MAX_COMPARED])]
    offered: dict[TextField, list[Text]] = {name: other.get(name, []) for name in TEXT_FIELDS}
    if not other.get("title_derived"):
        offered["other_titles"] = [{"text": other["title"]}, *offered["other_titles"]]
    if "reference_code" in other:
        offered["identifiers"] = [{"text": other["reference_code"]}, *offered["identifiers"]]
    for name, values in offered.items():
        if name in _ONLY_IF_MISSING or not values:
            continue
        known = terms if name in _TERM_FIELDS else everything
        # One format may have as one value what the other has in parts, as with a subject and its subdivisions.
        in_parts = frozenset[str]().union(*said([name]))
        for value in values:
            words = _words(value["text"])
            if not (words <= in_parts or any(words <= each for each in known)):
                own.setdefault(name, []).append(value)


def _words(text: str) -> frozenset[str]:
    return frozenset(_WORD.findall(text.casefold()))
