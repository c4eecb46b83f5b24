"""MARC 21 bibliographic records in MARCXML."""

from harvester.formats import dating, fields, objects
from harvester.formats.fields import add, line
from harvester.xml.parsing import Element, children, local_name
from nestor import Description
from nestor.record import TextField

_TAGS: dict[TextField, tuple[str, ...]] = {
    "creators": ("100", "110", "111"),
    "other_titles": ("130", "240", "246", "740"),
    "extent": ("300",),
    "access_terms": ("506", "540"),
    "scope_note": ("520",),
    "languages": ("546",),
    "names": ("600", "610", "611", "700", "710", "711", "720"),
    "subjects": ("630", "648", "650", "653", "656", "657"),
    "places": ("651", "662", "751", "752"),
    "genres": ("655",),
}
_FIELDS = {tag: field for field, tags in _TAGS.items() for tag in tags}
_CALL_NUMBERS = ("099", "090", "084")
_LEVELS = {"c": "collection", "d": "subunit"}

Subfields = list[tuple[str, str]]


def describe(root: Element) -> Description:
    record = root if local_name(root.tag) == "record" else next(root.iter("{*}record"), root)
    description: Description = {}
    for field in children(record, "datafield"):
        subfields = [(each.get("code", ""), text) for each in children(field, "subfield") if (text := line(each))]
        _read(description, field, subfields)
    control = {each.get("tag"): each.text or "" for each in children(record, "controlfield")}
    if number := control.get("001", "").strip():
        add(description, "identifiers", number, label="control number")
        if agency := control.get("003", "").strip():
            add(description, "identifiers", f"({agency}){number}", label="control number")
    fixed = control.get("008", "")
    if "dates" not in description and fixed[7:11].isdigit():
        has_end = fixed[6] in "ikmq" and fixed[11:15].isdigit() and fixed[11:15] != "9999"
        dating.add_date(description, f"{fixed[7:11]}-{fixed[11:15]}" if has_end else fixed[7:11])
    if "languages" not in description and fixed[35:38].isalpha():
        description["languages"] = [{"text": fixed[35:38], "code": fixed[35:38]}]
    for leader in children(record, "leader"):
        if level := _LEVELS.get((leader.text or "")[7:8]):
            description.setdefault("level", level)
    return description


def _read(description: Description, element: Element, subfields: Subfields) -> None:
    tag = element.get("tag", "")
    if field := _FIELDS.get(tag):
        is_heading = tag[0] in "167"
        text = _heading(subfields) if is_heading else _joined(subfields)
        value = add(description, field, text, element)
        for authority in _values(subfields, "01") if value and is_heading else ():
            if value and fields.is_uri(uri := authority.removeprefix("(uri) ")):
                value.setdefault("uri", uri)
    elif tag == "245":
        fields.add_title(description, _trimmed(" ".join(_values(subfields, "abknps"))), element)
        for date in _values(subfields, "fg"):
            dating.add_date(description, _trimmed(date))
    elif tag in ("260", "264"):
        for date in _values(subfields, "c"):
            dating.add_date(description, _trimmed(date))
        add(description, "notes", _trimmed(" ".join(_values(subfields, "ab"))), label="publication")
    elif tag == "041":
        description.setdefault("languages", []).extend({"text": c, "code": c} for c in _values(subfields, "a"))
    elif tag in _CALL_NUMBERS:
        fields.add_identifier(description, " ".join(_values(subfields, "ab")))
    elif tag in ("020", "022", "024", "035"):
        for number in _values(subfields, "a"):
            add(description, "identifiers", number, label=tag)
    elif tag == "351" and (level := fields.as_level(_trimmed("".join(_values(subfields, "c"))))):
        description["level"] = level
    elif tag == "773":
        for key in _values(subfields, "wo") or map(_trimmed, _values(subfields, "t")):
            add(description, "part_of", key)
        add(description, "notes", " ".join(_values(subfields, "at")), label="host")
    elif tag == "852":
        add(description, "repository", " ".join(_values(subfields, "ab")))
        fields.add_identifier(description, " ".join(_values(subfields, "hij")))
    elif tag == "856":
        for url in _values(subfields, "u"):
            objects.add_object(description, url, " ".join(_values(subfields, "3yz")))
    elif tag >= "100":
        add(description, "notes", _joined(subfields), element, tag)


def _values(subfields: Subfields, codes: str) -> list[str]:
    return [text for code, text in subfields if code and code in codes]


def _joined(subfields: Subfields) -> str:
    return " ".join(text for code, text in subfields if not code.isdigit())


def _heading(subfields: Subfields) -> str:
    name = " ".join(_values(subfields, "abcdnqt"))
    return " -- ".join(map(_trimmed, filter(None, [name, *_values(subfields, "vxyz")])))


def _trimmed(text: str) -> str:
    """Without the punctuation that precedes the next subfield. An initial keeps its stop."""
    text = text.rstrip(" ,;:/=")
    return text[:-1] if text.endswith(".") and text[-4:-1].isalnum() else text
