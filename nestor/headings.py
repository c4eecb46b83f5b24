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
    "tableofcontents": "Table of contents",
    "temporal": "Period covered",
}
# EAD's elements that say nothing of a note's kind.
_GENERAL = {"odd", "note", "didnote", "controlaccess", "dsc", "dscgrp", "descgrp", "admininfo", "add", "p", "list"}
_BETWEEN_WORDS = re.compile(r"(?<=[a-zà-ÿ])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|[_:]+|(?<=[a-z])\.(?=[a-z])")
_LONGEST_ABBREVIATION = 4


def of_note(note: Text) -> str:
    """The archivist's heading, or else our name for its kind, or else its type."""
    label = note.get("label", "")
    if heading := note.get("heading") or _NOTE_HEADINGS.get(label):
        return heading
    # A label with a digit is the number of a field, as in MARC, and tells a reader nothing.
    name = note.get("type", "") if label in _GENERAL else "" if any(map(str.isdigit, label)) else label
    return as_label(name) or "Note"


def as_label(name: str) -> str:
    """`in_words`, with a capital."""
    words = in_words(name)
    return words[:1].upper() + words[1:]


def in_words(name: str) -> str:
    """A name such as `titleSource` or `first_image`, as words. The abbreviation in `sourceURL` keeps its capitals."""
    words = _BETWEEN_WORDS.sub(" ", name).split()
    is_shouted = name.isupper() and (len(words) > 1 or len(name) > _LONGEST_ABBREVIATION)
    return " ".join(word if len(word) > 1 and word.isupper() and not is_shouted else word.lower() for word in words)
