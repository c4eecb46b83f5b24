"""What MARC 21 and UNIMARC share: fields and subfields in MARCXML, and field 856 for links."""

import re
from typing import NamedTuple

from harvester.formats import addresses, fields
from harvester.formats.draft import Draft, PageRank
from harvester.formats.fields import line
from harvester.xml.parsing import Element, children
from nestor.record import Text

_THUMBNAIL = re.compile(r"thumbnail|vignette|miniatur|vorschaubild|cover image|^cover\W*$")
_DESCRIPTION = re.compile(
    r"finding ?aid|inventory|inventaire|findbuch|collection guide|guide to|catalog(?:ue)? (?:record|entry)|permalink"
)
_ABOUT_IT = re.compile(
    r"table of contents|inhaltsverzeichnis|inhaltstext|publisher(?:'s)? description|biographical information"
    r"|book review|rezension|bookplate|licen[cs]e"
)


class Field(NamedTuple):
    tag: str
    element: Element
    #: Each one's code and text.
    subfields: list[tuple[str, str]]

    def values(self, codes: str) -> list[str]:
        return [text for code, text in self.subfields if code and code in codes]

    def text(self, codes: str) -> str:
        return trimmed(" ".join(self.values(codes)))

    def whole(self) -> str:
        """All but the subfields that are for programs, whose codes are digits."""
        return " ".join(text for code, text in self.subfields if not code.isdigit())

    def indicator(self, number: int) -> str:
        return self.element.get(f"ind{number}", " ")


def data_fields(record: Element) -> list[Field]:
    return [
        Field(
            field.get("tag", ""),
            field,
            [(each.get("code", ""), text) for each in children(field, "subfield") if (text := line(each))],
        )
        for field in children(record, "datafield")
    ]


def control_fields(record: Element) -> dict[str, str]:
    return {each.get("tag", ""): each.text or "" for each in children(record, "controlfield")}


def trimmed(text: str) -> str:
    """Without the punctuation that precedes the next subfield. An initial keeps its stop."""
    text = text.rstrip(" ,;:/=")
    return text[:-1] if text.endswith(".") and text[-4:-1].isalnum() else text


def set_authority(value: Text | None, candidates: list[str]) -> None:
    for authority in candidates:
        if value and fields.is_uri(uri := authority.removeprefix("(uri) ")):
            value.setdefault("uri", uri)


def read_link(draft: Draft, field: Field, *, is_related: bool) -> None:
    """An 856 leads to the material, to a fuller description of it, or to something else that bears on it."""
    label = " ".join(field.values("3yz")).rstrip(" :")
    words = label.lower()
    if not field.values("u"):
        draft.add("notes", field.whole(), label="access")
    for url in field.values("u"):
        kind = addresses.kind_of(url)
        if kind == "thumbnail" or (kind and _THUMBNAIL.search(f"{words} {field.text('q').lower()}".strip())):
            draft.add_object(url, role="thumbnail")
        elif kind == "iiif":
            draft.add_object(url, role="iiif")
        elif _DESCRIPTION.search(words):
            draft.add("notes", url, None, "description", label)
            # An item's link to a finding aid leads to its whole collection.
            if "catalog" in words or "permalink" in words or draft.description.get("level") == "collection":
                draft.offer_page(url, PageRank.CATALOGUE if "catalog" in words else PageRank.STATED)
        elif is_related or _ABOUT_IT.search(words):
            draft.add("notes", url, None, "related resource", label)
        else:
            draft.add_object(url, label)
            draft.offer_page(url)
