"""A format that we do not know is kept whole, and searchable as text."""

from harvester.formats import fields
from harvester.xml.parsing import Element, local_name
from nestor import Description

_TITLES = {"title", "unittitle", "titleproper", "titel", "titre", "titolo", "titulo"}


def describe(root: Element) -> Description:
    description: Description = {}
    for element in root.iter("*"):
        # DSpace's own formats give a field's name in an attribute.
        names = {local_name(element.tag).lower(), element.get("element"), element.get("name")}
        if names & _TITLES and "title" not in description:
            fields.add_title(description, fields.line(element), element)
    fields.add(description, "notes", " ".join(" ".join(root.itertext()).split()), root, local_name(root.tag))
    return description
