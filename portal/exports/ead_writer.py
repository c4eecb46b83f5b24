"""Valid EAD 2002 from descriptions, whatever format they came in."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain
from typing import NamedTuple

from nestor import Description
from nestor.record import Date, DigitalObject, Text, TextField, periods_as_dates, stated_dates
from portal.exports.dc_terms import unlisted_page
from portal.exports.markup import as_uri, element, escaped, start_tag

NAMESPACE = "urn:isbn:1-931666-22-9"
SCHEMA = "http://www.loc.gov/ead/ead.xsd"

_LEVELS = {"class", "collection", "file", "fonds", "item", "recordgrp", "series", "subfonds", "subgrp", "subseries"}
_ACCESS_POINTS: dict[TextField, str] = {
    "names": "name",
    "subjects": "subject",
    "places": "geogname",
    "genres": "genreform",
}
_NOTES: dict[TextField, str] = {
    "scope_note": "scopecontent",
    "access_terms": "accessrestrict",
    "notes": "odd",
    "relations": "relatedmaterial",
}
_NOTE_ELEMENTS = {
    *("accruals", "acqinfo", "altformavail", "appraisal", "arrangement", "bibliography", "bioghist", "custodhist"),
    *("fileplan", "originalsloc", "otherfindaid", "phystech", "prefercite", "processinfo", "relatedmaterial"),
    *("separatedmaterial", "userestrict"),
}


class EadUnit(NamedTuple):
    """One unit of a finding aid: the `archdesc` at depth 0, or a component below it."""

    depth: int
    description: Description
    #: Unique in the document, or None.
    id: str | None


def write(parts: Iterable[EadUnit], eadid: str, url: str | None = None) -> Iterator[str]:
    """An `ead` element. The parts are in document order, and only the first has the depth 0."""
    rest = iter(parts)
    top = next(rest)
    yield start_tag(
        "ead",
        xmlns=NAMESPACE,
        xmlns__xlink="http://www.w3.org/1999/xlink",
        xmlns__xsi="http://www.w3.org/2001/XMLSchema-instance",
        xsi__schemaLocation=f"{NAMESPACE} {SCHEMA}",
    )
    yield f"\n<eadheader>{element('eadid', eadid, url=url)}<filedesc><titlestmt>"
    yield f"{element('titleproper', top.description['title'])}</titlestmt></filedesc></eadheader>\n"
    yield _open_unit("archdesc", top)
    if (first := next(rest, None)) is not None:
        yield "<dsc>\n"
        depth = 0
        for part in chain([first], rest):
            yield "</c>\n" * (depth - part.depth + 1) + _open_unit("c", part)
            depth = part.depth
        yield "</c>\n" * depth + "</dsc>"
    yield "</archdesc>\n</ead>"


def _open_unit(name: str, part: EadUnit) -> str:
    description = part.description
    level, other = description.get("level"), None
    if level not in _LEVELS and (level or name == "archdesc"):
        level, other = "otherlevel", None if level in (None, "otherlevel") else _token(level or "")
    own = [
        start_tag(name, id=part.id and f"n{part.id}", level=level, otherlevel=other),
        "<did>",
        *_did_elements(description),
        "</did>",
    ]
    for field, tag in _NOTES.items():
        for note in description.get(field, ()):
            kind = note["label"] if note.get("label") in _NOTE_ELEMENTS else tag
            own += [
                start_tag(kind, type="temporal" if note.get("label") == "temporal" else None),
                _note(note),
                f"</{kind}>",
            ]
    own += [f'<odd type="temporal">{_note(period)}</odd>' for period in periods_as_dates(description)]
    if terms := [_term(tag, each) for field, tag in _ACCESS_POINTS.items() for each in description.get(field, ())]:
        own += ["<controlaccess>", *terms, "</controlaccess>"]
    return "".join(own) + "\n"


def _did_elements(description: Description) -> Iterator[str]:
    yield element("unittitle", description["title"])
    yield from (element("unittitle", each["text"], type="alternative") for each in description.get("other_titles", ()))
    if "reference_code" in description:
        yield element("unitid", description["reference_code"])
    yield from (
        element("unitid", each["text"], type=each.get("label", "alternative"))
        for each in description.get("identifiers", ())
    )
    if page := unlisted_page(description):
        yield element("unitid", page, type="url")
    for date in stated_dates(description):
        kind = "bulk" if date.get("label") == "bulk" else None
        yield element("unitdate", date["text"], normal=_normal(date), type=kind)
    yield from (f"<origination>{_term('name', each)}</origination>" for each in description.get("creators", ()))
    yield from (element("physdesc", each["text"]) for each in description.get("extent", ()))
    yield from _repositories(description)
    for each in description.get("containers", ()):
        yield element("container", each["text"], type=_token(each["label"]) if "label" in each else None)
    for each in description.get("languages", ()):
        code = _language_codes().get(each.get("code", "").lower())
        yield f"<langmaterial>{element('language', each['text'], langcode=code)}</langmaterial>"
    yield from map(_digital_object, description.get("digital_objects", ()))


def _note(note: Text) -> str:
    text, done = note["text"], 0
    parts = [element("head", note["heading"]) if "heading" in note else "", "<p>"]
    for link in note.get("links", ()):
        words = text[link["start"] : link["end"]]
        parts.append(escaped(text[done : link["start"]]).replace("\n", "</p><p>"))
        parts.append(element("extref", words, xlink__type="simple", xlink__href=as_uri(link["url"])))
        done = link["end"]
    return "".join([*parts, escaped(text[done:]).replace("\n", "</p><p>"), "</p>"])


def _repositories(description: Description) -> Iterator[str]:
    holder = description.get("holder")
    if holder:
        contacts = holder.get("address"), holder.get("email"), holder.get("url")
        lines = [element("addressline", line) for line in contacts if line]
        address = f"<address>{''.join(lines)}</address>" if lines else ""
        yield f"<repository>{element('corpname', holder['name'])}{address}</repository>"
    for each in description.get("repository", ()):
        if not holder or each["text"] != holder["name"]:
            yield element("repository", each["text"])


def _digital_object(link: DigitalObject) -> str:
    url, title, role = as_uri(link["url"]), link.get("title"), link.get("role")
    extras = {"thumbnail": link.get("thumbnail"), "iiif": link.get("iiif")}
    own = {"xlink__href": url, "xlink__title": title, "xlink__role": role and as_uri(role)}
    locators = [
        element("daoloc", "", xlink__type="locator", xlink__href=as_uri(address), xlink__role=kind)
        for kind, address in extras.items()
        if address and address != link["url"]
    ]
    if not locators:
        return element("dao", "", xlink__type="simple", **own)
    locators.insert(0, element("daoloc", "", xlink__type="locator", **own))
    return f"{start_tag('daogrp', xlink__type='extended')}{''.join(locators)}</daogrp>"


@cache
def _language_codes() -> dict[str, str]:
    """From ISO 639 codes to ISO 639-2/B, which EAD 2002 requires. Only languages with a two-letter code are covered."""
    import pycountry

    major = [each for each in pycountry.languages if hasattr(each, "alpha_2") and each.alpha_3 != "hbs"]
    codes = [(each, getattr(each, "bibliographic", each.alpha_3)) for each in major]
    return {alias: code for each, code in codes for alias in (each.alpha_2, each.alpha_3, code)}


def _term(tag: str, value: Text) -> str:
    role = value.get("role") if tag == "name" else None
    return element(tag, value["text"], authfilenumber=value.get("uri") or value.get("code"), role=role)


def _token(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9À-ÖØ-öø-ÿ._-]", "_", text) or "_"


def _normal(date: Date) -> str | None:
    years = [f"{year:04d}" for year in dict.fromkeys([date["from"], date["to"]]) if year is not None and year > 0]
    return "/".join(years) if years and (date["from"] or 0) > 0 else None
