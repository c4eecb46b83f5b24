"""What a note is called for a reader."""

import re

from nestor.record import Text

_NOTE_HEADINGS = {
    "accruals": "Accruals",
    "acqinfo": "Acquisition",
    "altformavail": "Copies",
    "bibseries": "Publisher's series",
    "bioghist": "History",
    "custodhist": "Custodial history",
    "daodesc": "About the digital objects",
    "eadheader": "About the finding aid",
    "fileplan": "File plan",
    "langmaterial": "Language",
    "link": "Links",
    "materialspec": "Material",
    "originalsloc": "Originals",
    "origination": "Origin",
    "otherfindaid": "Other finding aids",
    "physloc": "Shelf",
    "phystech": "Physical condition",
    "prefercite": "Preferred citation",
    "processinfo": "Processing",
    "relatedmaterial": "Related material",
    "separatedmaterial": "Separated material",
}
# EAD's elements that say nothing of a note's kind.
_GENERAL = {"odd", "note", "didnote", "controlaccess", "dsc", "dscgrp", "descgrp", "admininfo", "add", "p", "list"}


def of_note(note: Text) -> str:
    """The archivist's heading, or else our name for its kind, or else its type."""
    label = note.get("label", "")
    if heading := note.get("heading") or _NOTE_HEADINGS.get(label):
        return heading
    name = note.get("type", "") if label in _GENERAL else label if label.replace(" ", "").isalpha() else ""
    return in_words(name).capitalize() or "Note"


def in_words(name: str) -> str:
    """A name such as `titleSource` or `first_image`, as words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[_:]+", " ", name).strip().lower()
