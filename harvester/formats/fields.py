"""What all mappers share: reading text from elements, and filling a description."""

import re
import textwrap

from lxml import etree

from harvester.formats import markup, notes
from harvester.formats.markup import attribute as attribute
from harvester.xml.parsing import Element, local_name
from nestor import Description
from nestor.record import Text, TextField

XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"

_AUTHORITY = {"valueURI", "authfilenumber", "identifier", "resource", "about", "href"}
_URI = re.compile(r"(https?://|urn:|ark:/|info:)\S+", re.IGNORECASE)
_NOTE_FIELDS = {"scope_note", "notes", "access_terms"}
_ABOUT_THE_FINDING_AID = {"dsc", "eadheader"}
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
    """An element's text on one line, without escaped HTML."""
    text = flatten(element) if len(element) else element.text or ""
    if "<" in text or "&" in text:
        text = notes.plain(text)
    # Most text has no extra whitespace, and checking for it is faster than splitting and joining.
    return text.strip() if text.isprintable() and "  " not in text else " ".join(text.split())


def paragraphs(element: Element) -> str:
    """A note's text, a paragraph to a line, without its heading."""
    return notes.read(element)["text"]


def flatten(element: Element) -> str:
    """An element's text with its whitespace and escaped HTML. This is several times as fast as reading a note."""
    parts = [element.text or ""]
    for event, each in etree.iterwalk(element, events=("start", "end", "comment", "pi")):
        if each is element:
            continue
        name = local_name(each.tag)
        if event == "start" and markup.marks(name, each):
            return notes.words(element)
        if name in markup.PHRASES:
            if event == "start" and markup.runs_on(parts[-1]):
                parts.append(" ")
        elif name and name not in markup.INLINE:
            parts.append(" ")
        if text := each.text if event == "start" else each.tail:
            parts.append(text)
    return "".join(parts)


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
    """Add a value, with the language and the authority that its element gives.

    If a note's text is all that its element holds, it keeps the paragraphs, lists and links of any HTML there.
    """
    if element is not None:
        if field in _NOTE_FIELDS and notes.may_have_form(element):
            note = notes.read(element)
            if text == note["text"] or text == line(element):
                return add_value(description, field, note, element, label)
        elif "<" in (raw := element.text or "") and (field == "subjects" or "href" in raw) and text == line(element):
            return _add_from_html(description, field, text, element, label)
    if "<" in text or "&" in text:
        text = _plain(text, element)
    return add_value(description, field, {"text": text}, element, label)


def _add_from_html(
    description: Description, field: TextField, text: str, element: Element, label: str | None
) -> Text | None:
    """A value that is no note stays on one line, but keeps its links. CONTENTdm parts subjects with `<br>`."""
    note = notes.read(element)
    values: list[Text] = [{"text": text}]
    if "links" in note:
        values = [{"text": note["text"].replace("\n", " ").replace("\t", " "), "links": note["links"]}]
    elif field == "subjects":
        values = [{"text": each} for each in note["text"].split("\n")]
    return [add_value(description, field, value, element, label) for value in values][-1]


def _plain(text: str, element: "Element | None") -> str:
    # What `line` gave is plain already. A second pass would take the "&lt;b&gt;" of a text about HTML for a tag.
    return text if element is not None and text == line(element) else notes.plain(text)


def add_value(
    description: Description,
    field: TextField,
    value: Text,
    element: "Element | None" = None,
    label: str | None = None,
) -> Text | None:
    """Like `add`, for a value that has been read already."""
    if element is not None:
        for key, content in element.items():
            name, given = local_name(key), str(content).strip()
            if given and name == "lang":
                value["lang"] = given
            elif given and name in _AUTHORITY and is_uri(given):
                value["uri"] = given
            elif given and name == "authfilenumber":
                value["code"] = given
    if not value["text"]:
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
    elif text := _plain(text, element) if "<" in text or "&" in text else text:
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
    texts = [*description.get("scope_note", ()), *description.get("notes", ())]
    texts = [each for each in texts if each.get("label") not in _ABOUT_THE_FINDING_AID]
    containers = description.get("containers", ())
    description["title"] = (
        ", ".join(date["text"] for date in description.get("dates", ()))
        or description.get("reference_code")
        or ", ".join(f"{each.get('label', '').capitalize()} {each['text']}".strip() for each in containers)
        or (texts and textwrap.shorten(texts[0]["text"][:200], 80, placeholder="…"))
        or f"Untitled {description.get('level', 'record')}"
    )
    description["title_derived"] = True
