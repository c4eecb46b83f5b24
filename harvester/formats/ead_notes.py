"""The notes of one EAD unit, with their headings and types."""

from harvester.formats import markup, notes
from harvester.formats.fields import add_value, attribute, line
from harvester.xml.parsing import Element, local_name
from nestor import Description
from nestor.notes import Link
from nestor.record import TextField

#: A `head` here is a caption such as "Summary", `thead` names a printed list's columns, and `runner` heads its pages.
NOT_NOTES = {"", "head", "thead", "runner", "dao", "daogrp", "daoset"}
#: What can stand directly in a group of notes or components, and is no note by itself.
PROSE = {"p", "list", "table", "chronlist", "blockquote", "address", "lb", *markup.INLINE, "extptr", "title"}
# These types give the state of the record in AtoM and in French software.
_STATUS_TYPES = {"publicationstatus", "statusdescription", "levelofdetail", "mnesysinternal", "statut_publication"}


def read(
    field: TextField,
    description: Description,
    element: Element,
    label: str | None = None,
    only: list[Element] | None = None,
) -> None:
    kind = (element.get("type") or element.get("localtype") or "").strip()
    if kind.lower() in _STATUS_TYPES:
        return
    note, name = notes.read(element, only), local_name(element.tag)
    if heading := note.pop("heading", element.get("label", "")).strip().rstrip(" :"):
        if note["text"]:
            note["heading"] = heading
        elif len(element) and (name in ("odd", "note") or ":" in heading or any(map(str.isdigit, heading))):
            # Such a heading is the whole note. Any other with nothing below it is left over from a template.
            note["text"] = heading
    # The type of a list, or of a group of components, is a matter of layout.
    if kind and only is None and name not in PROSE:
        note["type"] = kind
    add_value(description, field, note, element, label or name)


def read_prose(description: Description, group: Element) -> None:
    """The text that stands directly in a `dsc` or `descgrp`, as one note under the group's heading."""
    prose = [each for each in group if local_name(each.tag) in PROSE]
    if prose or notes.has_own_text(group):
        read("notes", description, group, only=prose)


def keep_links(description: Description, element: Element) -> None:
    """Keep each link in a value that is stored as plain text, such as a title, as a note."""
    for each in element.iterdescendants("*"):
        if each.keys() and (url := markup.as_link(markup.target(each))):
            text = line(each) or attribute(each, "title") or attribute(each, "linktitle") or url
            link: Link = {"start": 0, "end": len(text), "url": url}
            add_value(description, "notes", {"text": text, "links": [link]}, label="link")
