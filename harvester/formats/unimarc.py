"""UNIMARC, which comes in the same XML as MARC 21 but gives its tags other meanings."""

import re

from harvester.formats import fields, marc_fields
from harvester.formats.draft import DateRank, Draft, PageRank
from harvester.formats.marc_fields import Field, trimmed
from nestor.record import TextField

_TAGS: dict[TextField, tuple[str, ...]] = {
    "extent": ("215",),
    "scope_note": ("330",),
    "access_terms": ("371",),
    "other_titles": ("500", "510", "512", "517", "540"),
}
_FIELDS = {tag: field for field, tags in _TAGS.items() for tag in tags}
_SUBJECTS: dict[str, TextField] = {"600": "names", "601": "names", "602": "names", "607": "places", "608": "genres"}
_CREATORS = {"700", "701", "710", "711", "720", "721"}
_OTHER_NAMES = {"702", "703", "712", "713", "722", "723"}
_NOTES = {"205": "edition", "225": "series", "317": "provenance", "327": "contents", "461": "host", "463": "host"}
# The date of cataloguing, a letter for the kind of date, and two years.
_CODED = re.compile(r"[\d ]{8}([a-z|])(.{4})(.{4})")
# These enclose the words that sorting passes over.
_NON_SORTING = re.compile(r"[\x88\x89\x98\x9c]|<<|>>")


def is_unimarc(data: list[Field]) -> bool:
    """MARC 21 has its title in 245, no field 200, and a name in 100. Providers' labels cannot be trusted."""
    tags = {field.tag for field in data}
    is_coded = any(field.tag == "100" and _CODED.match("".join(field.values("a"))) for field in data)
    return "245" not in tags and ("200" in tags or is_coded)


def read(draft: Draft, data: list[Field], control: dict[str, str]) -> None:
    for field in data:
        subfields = [(code, _NON_SORTING.sub("", text)) for code, text in field.subfields]
        _read(draft, field._replace(subfields=subfields))
    for field in data:
        if field.tag == "100" and not draft.has_dates:
            _coded_dates(draft, "".join(field.values("a")))
    # The record's permanent address.
    if fields.is_uri(address := control.get("003", "").strip()):
        draft.add("identifiers", address)
        draft.offer_page(address, PageRank.STATED)


def _read(draft: Draft, field: Field) -> None:
    tag = field.tag
    if tag == "200":
        fields.add_title(draft.description, ": ".join(map(trimmed, field.values("aehi"))), field.element)
        for title in field.values("cd"):
            draft.add("other_titles", title.lstrip("= "))
        for date in field.values("j"):
            draft.add_date(trimmed(date), DateRank.CREATED, "date")
        draft.add("notes", "; ".join(field.values("fg")), label="responsibility")
    elif tag in ("210", "214"):
        for date in field.values("d"):
            draft.add_date(trimmed(date), DateRank.ISSUED, "publication")
        draft.add("notes", ": ".join(map(trimmed, field.values("ac"))), label="publication")
    elif tag in _CREATORS or tag in _OTHER_NAMES:
        value = draft.add_name("creators" if tag in _CREATORS else "names", _name(field), None, field.values("4"))
        marc_fields.set_authority(value, field.values("3o"))
    elif tag[:2] in ("60", "61"):
        heading = " -- ".join(filter(None, [_name(field), *field.values("jxyz")]))
        marc_fields.set_authority(draft.add(_SUBJECTS.get(tag, "subjects"), heading), field.values("3"))
    elif tag in _FIELDS:
        draft.add(_FIELDS[tag], field.whole(), field.element)
    elif tag == "101":
        for code in field.values("a"):
            draft.description.setdefault("languages", []).append({"text": code, "code": code})
    elif tag in ("010", "011"):
        draft.add("identifiers", field.text("a"), label="ISBN" if tag == "010" else "ISSN")
    elif tag == "856":
        marc_fields.read_link(draft, field, is_related=field.indicator(2) == "2")
    elif "200" < tag < "600":
        draft.add("notes", field.whole(), field.element, _NOTES.get(tag, "note"))


def _name(field: Field) -> str:
    return ", ".join(each.rstrip(" ,") for each in field.values("abdcf"))


def _coded_dates(draft: Draft, coded: str) -> None:
    if found := _CODED.match(coded):
        kind, first, second = found.groups()
        # Only for these kinds is the second year the end of a range.
        has_end = kind in "bfgl" and second.isdigit() and second not in ("9999", first)
        if first.isdigit():
            draft.add_date(f"{first}-{second}" if has_end else first, DateRank.OTHER, "date")
