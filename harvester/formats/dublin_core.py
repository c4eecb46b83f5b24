"""Simple and qualified Dublin Core."""

import re

from harvester.formats import addresses, dating, fields, objects
from harvester.formats.fields import XML_LANG, add, line
from harvester.xml.parsing import Element, local_name
from nestor import Description
from nestor.record import TextField

_FIELDS: dict[str, TextField] = {
    "alternative": "other_titles",
    "creator": "creators",
    "contributor": "names",
    "subject": "subjects",
    "coverage": "places",
    "spatial": "places",
    "description": "scope_note",
    "abstract": "scope_note",
    "format": "extent",
    "extent": "extent",
    "medium": "extent",
    "language": "languages",
    "rights": "access_terms",
    "accessRights": "access_terms",
    "license": "access_terms",
    "isPartOf": "part_of",
    "ispartof": "part_of",
}
_DATES = {"date", "created", "issued"}
_OBJECTS = {"hasFormat", "isShownBy", "hasView", "object"}
_PART_OF = re.compile(r"(?:is\s*)?part\s*of\s*[:=]?\s+(.+)", re.IGNORECASE)


def holds_fields(root: Element) -> bool:
    """Whether Dublin Core elements stand directly in this root, whatever it is called."""
    return any("purl.org/dc/" in str(each.tag) and not len(each) for each in root)


def describe(root: Element) -> Description:
    description: Description = {}
    language = root.get(XML_LANG)
    for element in root:
        name = local_name(element.tag)
        if not name:
            continue
        if language and element.get(XML_LANG) is None:
            element.set(XML_LANG, language)
        text = line(element)
        if field := _FIELDS.get(name):
            add(description, field, text, element)
        elif name == "title":
            fields.add_title(description, text, element)
        elif name == "identifier":
            if url := addresses.media_url(text):
                objects.add_object(description, url)
            else:
                fields.add_identifier(description, text)
        elif name in _DATES:
            dating.add_date(description, text)
        elif name == "type":
            if "level" not in description and (level := fields.as_level(text)):
                description["level"] = level
            else:
                add(description, "genres", text, element)
        elif name == "relation":
            _relation(description, text, element)
        elif name in _OBJECTS and fields.is_uri(link := text or fields.attribute(element, "resource")):
            objects.add_object(description, link)
        else:
            add(description, "notes", text, element, name)
    return description


def _relation(description: Description, text: str, element: Element) -> None:
    if url := addresses.media_url(text):
        objects.add_object(description, url)
    elif whole := _PART_OF.fullmatch(text):
        add(description, "part_of", whole[1], element)
    else:
        add(description, "relations", text, element)
