"""The fields of a record's page: its own, and those that it inherits."""

import re
from typing import NamedTuple

from nestor import Ancestor, Description, Node, headings
from nestor.record import Text, TextField
from portal import language_names

_HEADINGS: dict[TextField, str] = {
    "repository": "Repository",
    "scope_note": "Scope and content",
    "creators": "Creator",
    "other_titles": "Other titles",
    "extent": "Extent",
    "containers": "Location",
    "languages": "Language",
    "access_terms": "Access and use",
    "subjects": "Subjects",
    "names": "Names",
    "places": "Places",
    "genres": "Kinds of material",
    "identifiers": "Other identifiers",
    "part_of": "Part of",
    "relations": "Related",
}
# Archivists state these fields once, at the highest level that they cover, so descendants show them too.
_INHERITED: tuple[TextField, ...] = ("creators", "languages", "access_terms", "repository")
# The label of a sentence that is kept as a note, and the field that it is shown in.
_SENTENCES: dict[str, TextField] = {"langmaterial": "languages", "repository": "repository"}


class Field(NamedTuple):
    name: TextField
    heading: str
    values: list[Text]
    inherited_from: Ancestor | None = None


def fields_of(node: Node) -> list[Field]:
    found: list[Field] = []
    for name, heading in _HEADINGS.items():
        own = _values(node.description, name)
        if name == "scope_note":
            found += [Field(name, note.get("heading", heading), [note]) for note in own]
        else:
            found.append(Field(name, heading, own))
        sources = [each for each in reversed(node.ancestors) if name in _INHERITED and name in each.description]
        # Access terms apply from every ancestor. Other fields come from the nearest one, if the node lacks them.
        if name != "access_terms":
            sources = [] if own else sources[:1]
        shown = {value["text"] for value in own}
        for source in sources:
            values = [value for value in _values(source.description, name) if value["text"] not in shown]
            found.append(Field(name, heading, values, source))
            shown.update(value["text"] for value in values)
    notes: dict[str, list[Text]] = {}
    for note in node.description.get("notes", ()):
        if note.get("label") not in _SENTENCES:
            notes.setdefault(headings.of_note(note), []).append(note)
    found += [Field("notes", heading, values) for heading, values in notes.items()]
    fields = (field._replace(values=_not_shown_above(node, field)) for field in found)
    return [field for field in fields if field.values]


def _values(description: Description, name: TextField) -> list[Text]:
    values = description.get(name, [])
    if name == "languages":
        values = [{**value, "text": language_names.in_english(value["text"])} for value in values]
    if name in ("languages", "part_of", "relations"):
        values = list({(value["text"], value.get("uri")): value for value in values}.values())
    sentences = [note for note in description.get("notes", ()) if _SENTENCES.get(note.get("label", "")) == name]
    said = " ".join(sentence["text"] for sentence in sentences)
    return [value for value in values if value["text"] not in said or "uri" in value] + sentences


def _not_shown_above(node: Node, field: Field) -> list[Text]:
    """The holder, the page at the archive, and what a note on related material names have their own places."""
    page = node.description.get("source_url")
    if field.name == "identifiers":
        return [value for value in field.values if value["text"] != page]
    if field.name == "relations":
        notes = [note for note in node.description.get("notes", ()) if note.get("label") == "relatedmaterial"]
        said = _words(" ".join(note["text"] for note in notes))
        return [
            value for value in field.values if value["text"] != page and not (said and _words(value["text"]) <= said)
        ]
    if field.name == "repository" and (holder := node.holder):
        return [value for value in field.values if "uri" in value or _words(value["text"]) - _words(holder["name"])]
    return field.values


def _words(text: str) -> set[str]:
    return set(re.findall(r"\w+", text.casefold()))
