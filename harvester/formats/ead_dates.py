"""The dates of one EAD unit, with their kind and their calendar."""

import re

from harvester.formats import dating
from harvester.formats.fields import add, line
from harvester.xml.parsing import Element, local_name
from nestor import Description
from nestor.dates import iso

# What the archive did with the material. Such a date says nothing of its age.
_CUSTODY = re.compile(
    r"digiti[sz]|digitali[sz]|digitalizz|num[eé]ris|\bscan|accession|acqui[sr]|\bprocess(ed|ing)|catalogu?(ed|ing)"
    r"|versement|date d'entrée"
)
_KINDS = re.compile(r"publi(cat|sh)|issued|copy|copie|\bprint|reprint|broadcast|accumul|modified|existence|original")
_CALENDARS = {
    re.compile(r"persian|solar|jalali|shamsi"): "SH",
    re.compile(r"hijr|islam|muslim|h[eé]gir"): "AH",
    re.compile(r"hebr|jewish"): "AM",
    re.compile(r"buddh"): "BE",
    # These give no years. Their own look Gregorian, and would be read wrongly with no mark.
    re.compile(r"ethiop"): "E.C.",
    re.compile(r"saka"): "Saka",
    re.compile(r"samvat|vikram|bikram"): "Samvat",
    re.compile(r"rumi|ottoman"): "Rumi",
}


def read(description: Description, element: Element) -> None:
    _add(description, element, line(element), element.get("normal", "").strip())


def read_structured(description: Description, element: Element) -> None:
    for date in element.iter("{*}datesingle", "{*}daterange"):
        ends = [date] if local_name(date.tag) == "datesingle" else list(date)
        if not ends:
            continue
        standard = [_bound(end, "notafter" if local_name(end.tag) == "todate" else "notbefore") for end in ends]
        if len(ends) == 1 and (last := _bound(ends[0], "notafter")) != (first := _bound(ends[0], "notbefore")):
            _add(description, element, line(ends[0]), f"{first}/{last}")
            continue
        texts = [line(end) or normal for end, normal in zip(ends, standard, strict=True)]
        _add(description, element, "-".join(filter(None, texts)), "/".join(standard) if all(standard) else "")


def _bound(end: Element, limit: str) -> str:
    """The date itself, or else this limit of it, or else the other."""
    return end.get("standarddate") or end.get(limit) or end.get("notbefore") or end.get("notafter") or ""


def _add(description: Description, element: Element, text: str, normal: str) -> None:
    if not element.keys():
        dating.add_date(description, text, normal)
        return
    names = ("type", "unitdatetype", "datechar", "label")
    kinds = [kind.strip(" :").lower() for name in names if (kind := element.get(name))]
    if event := next(filter(_CUSTODY.search, kinds), None):
        add(description, "notes", text or (normal and iso.spell(normal)), label=event)
        return
    label = "bulk" if any(kind.startswith("bulk") for kind in kinds) else next(filter(_KINDS.search, kinds), None)
    calendar = element.get("calendar", "gregorian").strip().lower()
    era = None if calendar == "gregorian" else next((v for k, v in _CALENDARS.items() if k.search(calendar)), None)
    dating.add_date(description, text, normal, label or (calendar if era and text else None), era=era)
