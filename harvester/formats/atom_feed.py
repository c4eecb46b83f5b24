"""AtoM gives a record's digital objects only as an Atom feed, in an `about` block beside the metadata."""

from harvester.errors import UnreadableError
from harvester.formats import internal
from harvester.formats.draft import Draft
from harvester.formats.fields import line
from harvester.xml.parsing import children, parse

# AtoM's other categories, "master" and "external", are the object itself.
_ROLES = ("thumbnail", "reference")


def read(draft: Draft, about: bytes) -> None:
    """`about` holds the record's `about` elements, one after the other."""
    try:
        blocks = parse(b"<blocks>" + about + b"</blocks>")
    except UnreadableError:
        # The record is sound without them.
        return
    internal.strip(blocks)
    for entry in blocks.iterfind("*/{*}feed/{*}entry"):
        categories = [each.get("term", "").lower() for each in children(entry, "category")]
        role = next((each for each in categories if each in _ROLES), "")
        title = "" if role == "thumbnail" else " ".join(map(line, children(entry, "title")))
        for link in children(entry, "link"):
            draft.add_object(link.get("href", "").strip(), title, role)
