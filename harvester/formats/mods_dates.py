"""The dates in MODS: those of the material, and those of its scanning or cataloguing."""

import re

from harvester.formats.draft import DateRank, Draft
from harvester.formats.fields import line
from harvester.xml.parsing import Element, child_text, local_name

_MATERIAL = {
    "datecreated": (DateRank.CREATED, "created"),
    "dateissued": (DateRank.ISSUED, "issued"),
    "displaydate": (DateRank.OTHER, "date"),
    "dateother": (DateRank.OTHER, "date"),
    "copyrightdate": (DateRank.OTHER, "copyright"),
}
_EVENTS = {"datecaptured": "captured", "datevalid": "valid", "datemodified": "modified"}
NAMES = _MATERIAL.keys() | _EVENTS.keys()

_NOT_MATERIAL = re.compile(r"digiti|digital|electronic ed|scan|captur|access|avail|modif|submi|ingest|deposit|embargo")
_QUALIFIERS = ("approximate", "inferred", "questionable")


def read(draft: Draft, origin: Element) -> None:
    """Read the dates that stand directly in an `originInfo`, or stray in the record itself."""
    # German libraries describe the scanning in an originInfo of its own, as an "[Electronic ed.]".
    event = f"{origin.get('eventType')} {origin.get('displayLabel')} {child_text(origin, 'edition')}".lower()
    is_of_copy = _NOT_MATERIAL.search(event) is not None
    for name, text, element in _ranges(origin):
        kind = element.get("type", "").lower()
        if name in _EVENTS or is_of_copy or _NOT_MATERIAL.search(kind):
            draft.add_event(text, kind or ("digitised" if is_of_copy else _EVENTS[name]))
        elif kind == "bulk":
            draft.add_date(text, DateRank.CREATED, kind, "bulk")
        else:
            rank, usual = _MATERIAL[name]
            qualifier = element.get("qualifier")
            draft.add_date(text, rank, kind or usual, qualifier if qualifier in _QUALIFIERS else None)


def _ranges(origin: Element) -> list[tuple[str, str, Element]]:
    """Each date's name, text and element, with a start and its end made one."""
    dates: list[tuple[str, str, Element]] = []
    starts: dict[str, int] = {}
    for element in origin:
        name = local_name(element.tag).lower()
        if name not in NAMES or not (text := line(element)):
            continue
        if element.get("point") == "end" and name in starts:
            index = starts.pop(name)
            _, start, first = dates[index]
            # MARC's 9999 says that it has not ended.
            dates[index] = name, start if start == text else f"{start} - {text}".removesuffix(" 9999"), first
            continue
        if element.get("point") == "start":
            starts[name] = len(dates)
        dates.append((name, text, element))
    return dates
