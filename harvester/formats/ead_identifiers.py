"""An EAD unit's reference code, its other identifiers, and its own page at the archive."""

import re

from harvester.formats import addresses, fields, markup
from harvester.formats.fields import add, attribute, line
from harvester.xml.parsing import Element
from nestor import Description
from nestor.notes import written_links

# A system's own keys and former codes are no reference code.
_OTHER_KINDS = re.compile(
    r"^(aspace|handle|hdl|ur[iln]|barcode|alt|ancien|former|obsolete|previous|legacy|isbn|issn|standard$|digirepo)"
    r"|(?<![a-z])(ark|doi|purl|permalink|permalien|guid|uuid|old|oude?|vorsignatur|database|db|pid|bib ?id|archonid"
    r"|(system|record|object|internal)[ _-]?(id|identifier|key|number)|ehri_structure|interne)(?![a-z])"
    r"|^(internal|system|id)$"
)
_GUID = re.compile(r"\{?[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}\}?", re.IGNORECASE)
_SUPERSEDED = re.compile(r"supersed|former|ancien|obsolete|previous|legacy|\bold")
_HANDLE = re.compile(r"hdl:/?(\w[\w.]*/\S+)", re.IGNORECASE)
_ARK = re.compile(r"ark:/?\d{5,9}/\S+", re.IGNORECASE)
_NO_PAGE = re.compile(r"https?://[^/?#]++(/?(index\.\w+)?$|/api/)", re.IGNORECASE)
_PERMALINK = re.compile(r"perma(link|lien)|(persistent|permanent|stable) (link|url)|lien permanent", re.IGNORECASE)
_OWN_ENTRY = re.compile(
    r"catalog(ue)? (entry|record)|online (finding aid|catalog|inventory)|this (record|description|finding aid)"
    r"|notice|en ligne|titelaufnahme|online-?findbuch",
    re.IGNORECASE,
)
# EAD(DDB) gives each unit's page as another finding aid, with one of these roles.
_PAGE_ROLES = {"url_archivalunit", "url_findbuch", "url_bestand", "url_tektonik"}


def read_unitid(description: Description, element: Element) -> None:
    text, kind = line(element), element.get("type") or element.get("localtype")
    if not element.keys() and not len(element) and len(text) < 32 and ":" not in text and text.strip("-–—. "):
        # Most are a short code and nothing else.
        fields.add_identifier(description, text)
        return
    words = (kind or element.get("label", "")).lower()
    # The French national archives misspell `extptr`, so any child may hold the link.
    links = [url for each in element.iter("*") if markup.is_web(url := markup.target(each))]
    if links and (text.lower() == "archival resource key" or not text):
        text = links[0]
    if not text:
        add(description, "identifiers", element.get("identifier", "").strip(), label=kind)
    elif (words and _OTHER_KINDS.search(words)) or _GUID.fullmatch(text) or _HANDLE.fullmatch(text):
        add(description, "identifiers", text, label=kind or element.get("label"))
    elif text.strip("-–—. "):
        fields.add_identifier(description, text, kind or element.get("label", "").strip(" :"))
    if links or "/" in text:
        is_current = not _SUPERSEDED.search(words)
        for url in links:
            if not (is_current and offer(description, url)) and url not in (text, description.get("source_url")):
                add(description, "identifiers", url, label=kind)
        if is_current:
            offer(description, f"hdl:{text}" if words in ("handle", "hdl") and text[0].isdigit() else text)


def read_pages(description: Description, other_finding_aid: Element) -> None:
    for each in other_finding_aid.iter("{*}extref", "{*}ref"):
        if attribute(each, "role").lower() in _PAGE_ROLES:
            offer(description, markup.target(each))


def offer_from_notes(description: Description) -> None:
    """The last resort: a note that is called a permalink, or another finding aid that is only a link to this entry."""
    for note in description.get("notes", ()):
        text, name = note["text"], f"{note.get('type', '')} {note.get('heading', '')}"
        if len(text) > 300 or not ("links" in note or "://" in text):
            continue
        links = note.get("links") or list(written_links(text))
        if len(links) != 1:
            continue
        is_bare = text == links[0]["url"]
        is_entry = note.get("label") == "otherfindaid" and (
            (is_bare and "heading" not in note) or _OWN_ENTRY.search(f"{name} {text}")
        )
        if is_entry or _PERMALINK.search(name if is_bare else f"{name} {text[: links[0]['end']]}"):
            offer(description, links[0]["url"])


def offer(description: Description, address: str) -> bool:
    """Offer a URL, or a bare handle or ARK through its resolver. A site's home page or API is no record's page."""
    if handle := _HANDLE.fullmatch(address):
        address = f"https://hdl.handle.net/{handle[1]}"
    elif _ARK.fullmatch(address):
        address = f"https://n2t.net/{address}"
    # ICA-AtoM gives the address of the export, which is that of the page with an ending.
    address = address.partition(";ead")[0]
    return not _NO_PAGE.match(address) and addresses.offer_source(description, address)
