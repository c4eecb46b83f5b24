"""A format that we do not know is kept whole, and searchable as text."""

from harvester.formats import fields
from harvester.formats.draft import Draft, PageRank
from harvester.xml.parsing import Element, local_name

_TITLES = {"title", "unittitle", "titleproper", "titel", "titre", "titolo", "titulo"}
# Among them LIDO's and CDWA Lite's names for the record's page.
_PAGES = {"isshownat", "permalink", "recordinfolink"}


def read(draft: Draft, root: Element) -> None:
    for element in root.iter("*"):
        name = local_name(element.tag).lower()
        # Some formats give a field's name in an attribute.
        if {name, element.get("element"), element.get("name")} & _TITLES and "title" not in draft.description:
            fields.add_title(draft.description, fields.line(element), element)
        elif name in _PAGES:
            draft.offer_page(fields.line(element), PageRank.STATED)
    draft.add("notes", text_of(root), root, local_name(root.tag))


def text_of(element: Element) -> str:
    return " ".join(" ".join(element.itertext()).split())
