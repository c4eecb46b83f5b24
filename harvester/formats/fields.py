"""What all mappers share: reading text from elements, and filling a description."""

import re
import textwrap

from lxml import etree

from harvester.xml.parsing import Element, local_name
from nestor import Description
from nestor.record import Text, TextField

XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"

# Inline elements add no space to the text. Any other element separates the words around it.
_INLINE = frozenset({"emph", "abbr", "expan", "foreign", "quote", "ref", "extref", "i", "b", "em", "span", "sup"})
# Phrase elements also occur in running text, but two adjacent ones need a space between them.
_PHRASES = frozenset(
    {"title", "persname", "corpname", "famname", "geogname", "name", "subject", "genreform", "occupation"}
    | {"function", "date", "unitdate", "num", "extent", "archref", "bibref", "language", "part", "subarea"}
)
_PARAGRAPHS = frozenset({"p", "item", "chronitem", "defitem", "row", "head", "indexentry", "addressline"})
_AUTHORITY = {"valueURI", "authfilenumber", "identifier", "resource", "about", "href"}
_URI = re.compile(r"(https?://|urn:|ark:/|info:)\S+", re.IGNORECASE)
_BREAK = "\x00"
_LEVELS = {
    "fonds",
    "subfonds",
    "collection",
    "recordgrp",
    "subgrp",
    "class",
    "series",
    "subseries",
    "file",
    "item",
}


def line(element: Element) -> str:
    """An element's text on one line."""
    text = _flatten(element).replace(_BREAK, " ") if len(element) else element.text or ""
    # Most text has no extra whitespace, and checking for it is faster than splitting and joining.
    return text.strip() if text.isprintable() and "  " not in text else " ".join(text.split())


def paragraphs(element: Element) -> str:
    """A note's text, a paragraph to a line, without its heading."""
    if not len(element):
        return line(element)
    lines = (" ".join(part.split()) for part in _flatten(element, skip_heading=True).split(_BREAK))
    return "\n".join(filter(None, lines))


def _flatten(element: Element, *, skip_heading: bool = False) -> str:
    parts = [element.text or ""]
    walk = etree.iterwalk(element, events=("start", "end", "comment", "pi"))
    for event, each in walk:
        if each is element:
            continue
        name = local_name(each.tag)
        if name in _PARAGRAPHS:
            parts.append(_BREAK)
        elif name in _PHRASES:
            if event == "start" and (parts[-1][-1:].isalnum() or parts[-1].endswith((",", ";"))):
                parts.append(" ")
        elif name and name not in _INLINE:
            parts.append(" ")
        if event != "start":
            if each.tail:
                parts.append(each.tail)
        elif skip_heading and name == "head" and each.getparent() is element:
            walk.skip_subtree()
        elif each.text:
            parts.append(each.text)
    return "".join(parts)


def attribute(element: Element, name: str) -> str:
    """An attribute's value, in any namespace or none."""
    for key, value in element.items():
        if local_name(key) == name:
            return str(value).strip()
    return ""


def is_uri(text: str) -> bool:
    return _URI.fullmatch(text) is not None


def as_level(text: str) -> str | None:
    """The level of description that a type or genre names, if it does."""
    word = text.lower().replace("-", "").replace(" ", "")
    return word if word in _LEVELS else None


def add(
    description: Description,
    field: TextField,
    text: str,
    element: "Element | None" = None,
    label: str | None = None,
) -> Text | None:
    """Add a value, with the language and the authority that its element gives."""
    value: Text = {"text": text}
    if element is not None:
        for key, content in element.items():
            name, given = local_name(key), str(content).strip()
            if given and name == "lang":
                value["lang"] = given
            elif given and name in _AUTHORITY and is_uri(given):
                value["uri"] = given
            elif given and name == "authfilenumber":
                value["code"] = given
    if not text:
        if "uri" not in value:
            return None
        value["text"] = value["uri"]
    if label:
        value["label"] = label
    if field in description:
        description[field].append(value)
    else:
        description[field] = [value]
    return value


def add_title(description: Description, text: str, element: Element) -> None:
    if "title" in description:
        add(description, "other_titles", text, element)
    elif text:
        description["title"] = text
        if element.keys() and (language := element.get(XML_LANG) or element.get("lang")):
            description["title_lang"] = language


def add_identifier(description: Description, text: str, label: str | None = None) -> None:
    """The first identifier that is no address is the reference code."""
    if text and "reference_code" not in description and not is_uri(text) and not text.startswith("oai:"):
        description["reference_code"] = text
    else:
        add(description, "identifiers", text, label=label)


def give_title(description: Description) -> None:
    """Derive a title for an untitled unit from its dates, reference code, containers or notes."""
    if "title" in description:
        return
    notes = [*description.get("scope_note", ()), *description.get("notes", ())]
    containers = description.get("containers", ())
    description["title"] = (
        ", ".join(date["text"] for date in description.get("dates", ()))
        or description.get("reference_code")
        or ", ".join(f"{each.get('label', '').capitalize()} {each['text']}".strip() for each in containers)
        or (notes and textwrap.shorten(notes[0]["text"][:200], 80, placeholder="…"))
        or f"Untitled {description.get('level', 'record')}"
    )
    description["title_derived"] = True
