"""MARC 21 bibliographic records in MARCXML."""

from harvester.formats import addresses, fields, institutions, marc_fields, nonpublic, unimarc
from harvester.formats.draft import DateRank, Draft, PageRank
from harvester.formats.marc_fields import Field, trimmed
from harvester.xml.parsing import Element, children, local_name
from nestor.record import TextField

_TAGS: dict[TextField, tuple[str, ...]] = {
    "other_titles": ("130", "240", "246", "740"),
    "extent": ("300",),
    "access_terms": ("506", "540"),
    "scope_note": ("520",),
    "languages": ("546",),
    "names": ("600", "610", "611"),
    "subjects": ("630", "648", "650", "653", "656", "657"),
    "places": ("651", "662", "751", "752"),
    "genres": ("655",),
}
_FIELDS = {tag: field for field, tags in _TAGS.items() for tag in tags}
_AGENTS = {"100", "110", "111", "700", "710", "711", "720"}
_CALL_NUMBERS = ("099", "090", "084")
_LEVELS = {"c": "collection", "d": "subunit"}
_NOTES = {
    "250": "edition",
    "255": "scale",
    "336": "content type",
    "337": "media type",
    "338": "carrier type",
    "340": "physical medium",
    "351": "arrangement",
    "361": "provenance",
    "500": "note",
    "501": "bound with",
    "502": "dissertation",
    "504": "bibliography",
    "505": "contents",
    "507": "scale",
    "508": "credits",
    "510": "references",
    "511": "performers",
    "518": "time and place of event",
    "524": "preferred citation",
    "530": "other forms",
    "533": "reproduction",
    "534": "original version",
    "535": "location of originals or copies",
    "536": "funding",
    "538": "system details",
    "541": "acquisition",
    "542": "copyright",
    "544": "related materials",
    "545": "biography or history",
    "555": "finding aids",
    "561": "custodial history",
    "562": "copy and version",
    "563": "binding",
    "581": "publications",
    "583": "processing",
    "584": "accruals",
    "585": "exhibitions",
    "586": "awards",
    "774": "constituent",
    "775": "other edition",
    "776": "other forms",
    "780": "preceded by",
    "785": "succeeded by",
    "787": "related item",
    **dict.fromkeys(["440", "490", "800", "810", "811", "830"], "series"),
}
# The second indicator of 264 says what happened at its date. 260 leaves it blank.
_EVENTS = {
    "0": (DateRank.CREATED, "production"),
    "2": (DateRank.OTHER, "distribution"),
    "3": (DateRank.OTHER, "manufacture"),
    "4": (DateRank.OTHER, "copyright"),
}


def read(draft: Draft, root: Element) -> None:
    record = root if local_name(root.tag) == "record" else next(root.iter("{*}record"), root)
    data, control = marc_fields.data_fields(record), marc_fields.control_fields(record)
    for leader in children(record, "leader"):
        if level := _LEVELS.get((leader.text or "")[7:8]):
            draft.description["level"] = level
    if unimarc.is_unimarc(data):
        unimarc.read(draft, data, control)
    else:
        for field in data:
            _read(draft, field)
        _read_fixed(draft, control.get("008", ""))
    if number := control.get("001", "").strip():
        draft.add("identifiers", number, label="control number")
        if (agency := control.get("003", "").strip()) and not fields.is_uri(agency):
            draft.add("identifiers", f"({agency}){number}", label="control number")


def _read_fixed(draft: Draft, fixed: str) -> None:
    kind, first, second = fixed[6:7], fixed[7:11], fixed[11:15]
    # With "b" the date is before the common era, and with "n" it is unknown.
    if not draft.has_dates and first.isdigit() and first not in ("0000", "9999") and kind not in "bn":
        has_end = kind in "dikmq" and second.isdigit() and second not in ("9999", first)
        draft.add_date(f"{first}-{second}" if has_end else first, DateRank.OTHER, "date")
    if "languages" not in draft.description and fixed[35:38].isalpha():
        draft.description["languages"] = [{"text": fixed[35:38], "code": fixed[35:38]}]


def _read(draft: Draft, field: Field) -> None:
    tag = field.tag
    if tag == "880":
        _other_script(draft, field._replace(tag=nonpublic.tag_of(field.element)))
    elif tag in _AGENTS or tag in _FIELDS:
        _access_point_or_text(draft, field)
    elif tag == "245":
        _title(draft, field)
    elif tag in ("260", "264"):
        rank, kind = _EVENTS.get(field.indicator(2) if tag == "264" else "", (DateRank.ISSUED, "publication"))
        for date in field.values("c"):
            draft.add_date(trimmed(date), rank, kind)
        draft.add("notes", field.text("ab"), label=kind)
    elif tag == "041":
        for code in field.values("a"):
            draft.description.setdefault("languages", []).append({"text": code, "code": code})
    elif tag in _CALL_NUMBERS:
        draft.add_identifier(" ".join(field.values("ab")))
    elif tag in ("020", "022", "024", "035"):
        for number in field.values("a"):
            draft.add("identifiers", number, label=tag)
            if tag == "024":
                draft.offer_page(addresses.resolved(number, field.text("2")) or number, PageRank.RESOLVED)
    elif tag == "351" and (level := fields.as_level(field.text("c"))):
        draft.description["level"] = level
        draft.add("notes", " ".join(field.values("ab")), field.element, _NOTES[tag])
    elif tag == "773":
        for key in field.values("wo") or map(trimmed, field.values("t")):
            draft.add("part_of", key)
        draft.add("notes", " ".join(field.values("atdg")), label="host")
    elif tag in ("850", "852"):
        _location(draft, field)
    elif tag == "856":
        marc_fields.read_link(draft, field, is_related=field.indicator(2) == "2")
    elif tag in ("AVD", "AVE"):
        # Alma's digital and electronic inventory. Each library chooses the subfields.
        for url in filter(addresses.kind_of, (text for _, text in field.subfields)):
            draft.add_object(url)
            draft.offer_page(url)
    # Other tags with letters are a library system's own, such as Aleph's list of who edited the record.
    elif tag >= "100" and tag.isdigit():
        text = field.text("a") or field.whole() if tag in ("336", "337", "338") else field.whole()
        label = _NOTES.get(tag) or ("local" if "9" in tag[:2] else "note")
        draft.add("notes", text, field.element, label, field.text("3"))


def _access_point_or_text(draft: Draft, field: Field) -> None:
    tag = field.tag
    if tag in _AGENTS:
        # For a meeting, $e is a part of its name.
        roles = field.values("j" if tag.endswith("11") else "e") or field.values("4")
        # With a title it names another work, whose author need not be this one's.
        roles = [] if tag[0] == "7" and field.values("t") else roles
        value = draft.add_name("creators" if tag[0] == "1" else "names", _heading(field), field.element, roles)
    elif tag[0] in "167":
        value = draft.add(_FIELDS[tag], _heading(field), field.element)
    else:
        draft.add(_FIELDS[tag], field.whole(), field.element, heading=field.text("3"))
        return
    marc_fields.set_authority(value, field.values("01"))


def _heading(field: Field) -> str:
    if field.tag in ("653", "662", "752"):
        return " -- ".join(map(trimmed, field.values("abcdfgh")))
    return " -- ".join(filter(None, [field.text("abcdgknpqt"), *map(trimmed, field.values("vxyz"))]))


def _title(draft: Draft, field: Field) -> None:
    fields.add_title(draft.description, field.text("abknps"), field.element)
    for date in field.values("f"):
        draft.add_date(trimmed(date), DateRank.CREATED, "date")
    for date in field.values("g"):
        # Bulk dates alone would narrow the range, so they do not outrank others.
        rank = DateRank.CREATED if field.values("f") else DateRank.ISSUED
        draft.add_date(trimmed(trimmed(date).strip("().").removeprefix("bulk").strip()), rank, "bulk", "bulk")
    draft.add("notes", field.text("c"), label="responsibility")


def _other_script(draft: Draft, field: Field) -> None:
    if field.tag in _AGENTS or field.tag in _FIELDS:
        _access_point_or_text(draft, field)
    elif field.tag == "245":
        draft.add("other_titles", field.text("abknps"), field.element)
    else:
        label = "publication" if field.tag in ("260", "264") else _NOTES.get(field.tag, "note")
        draft.add("notes", field.whole(), field.element, label)


def _location(draft: Draft, field: Field) -> None:
    draft.add("repository", " ".join(field.values("ab")))
    # $a is often a code. The name may then be in the sublocation, among codes and shelves.
    names = [*map(trimmed, field.values("a")), *filter(None, map(institutions.keeper_in, field.values("bc")))]
    for name in names:
        draft.offer_holder(name, address=field.text("e"), url=next(iter(field.values("u")), ""))
    draft.add("containers", field.text("c"))
    draft.add_identifier(" ".join(field.values("hij")))
    draft.add("notes", " ".join(field.values("z" if "holder" in draft.description else "ezu")), label="location")
