"""A description as Dublin Core terms, for OAI-PMH and for linked data alike."""

from collections.abc import Iterator

from nestor import Description
from nestor.record import Text, TextField

# Each field's term, and the element of simple Dublin Core that it refines.
TERMS: dict[TextField, tuple[str, str]] = {
    "other_titles": ("alternative", "title"),
    "creators": ("creator", "creator"),
    "names": ("contributor", "contributor"),
    "subjects": ("subject", "subject"),
    "places": ("spatial", "coverage"),
    "genres": ("type", "type"),
    "scope_note": ("abstract", "description"),
    "notes": ("description", "description"),
    "extent": ("extent", "format"),
    "languages": ("language", "language"),
    "access_terms": ("accessRights", "rights"),
    "repository": ("publisher", "publisher"),
    "identifiers": ("identifier", "identifier"),
    "relations": ("relation", "relation"),
}


def statements(description: Description, *, qualified: bool) -> Iterator[tuple[str, Text]]:
    """Each term's name and value. The title, level and reference code precede other values of the same term."""
    title: Text = {"text": description["title"]}
    if "title_lang" in description:
        title["lang"] = description["title_lang"]
    yield "title", title
    if "level" in description:
        yield "type", {"text": description["level"]}
    if "reference_code" in description:
        yield "identifier", {"text": description["reference_code"]}
    yield from (("date", Text(text=date["text"])) for date in description.get("dates", ()))
    for field, (term, simple) in TERMS.items():
        yield from ((term if qualified else simple, value) for value in description.get(field, ()))
    for link in description.get("digital_objects", ()):
        yield "hasFormat" if qualified else "relation", {"text": link["url"]}
