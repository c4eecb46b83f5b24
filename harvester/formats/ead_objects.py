"""The digital objects of one EAD unit."""

import re

from harvester.formats import addresses, ead_identifiers, markup, notes, objects
from harvester.formats.fields import add, attribute, line
from harvester.xml.parsing import Element, local_name
from nestor import Description
from nestor.record import DigitalObject

# French software gives a run of images as a folder, and then as further links the parts of their file names.
_PARAMETERS = {"nombre", "depart", "prefixe", "suffixe", "extension", "premier", "dernier"}
_VAGUE_TYPES = {"unknown", "otherdaotype"}
# Before EAD3 a component had no element for its own page, so some archives give that as a digital object.
_OWN_PAGE = re.compile(
    r"((lien vers|voir|consulter|acc[eè]s à|accéder à) )?la (fiche|notice)( descriptive| détaillée)?"
    r"|((view|see|link to) )?(the )?(full )?(catalog(ue)? (record|entry)|archival description)",
    re.IGNORECASE,
)


def read(description: Description, unit: Element) -> None:
    found: list[DigitalObject] = []
    groups: dict[Element, list[Element]] = {}
    for element in unit.iter("{*}dao", "{*}daoloc"):
        parent = element.getparent()
        is_member = parent is not None and local_name(parent.tag) in ("daogrp", "daoset")
        groups.setdefault(parent if is_member and parent is not None else element, []).append(element)
    for group, members in groups.items():
        if group is members[0]:
            found += filter(None, [_object(group)])
        else:
            found += _group(description, group, members)
    if found := [link for link in found if not _take_as_page(description, link)]:
        description["digital_objects"] = found


def _take_as_page(description: Description, link: DigitalObject) -> bool:
    if "thumbnail" in link or "iiif" in link or not _OWN_PAGE.fullmatch(link.get("title", "").rstrip(".")):
        return False
    return ead_identifiers.offer(description, link["url"]) or link["url"] == description.get("source_url")


def _group(description: Description, group: Element, members: list[Element]) -> list[DigitalObject]:
    links = [(link, attribute(each, "show").lower() == "embed") for each in members if (link := _object(each))]
    # ArchivesSpace marks the picture that stands for an object only as the one to embed.
    if len(links) == 2 and links[0][1] != links[1][1] and not any("role" in link for link, _ in links):
        next(link for link, is_embedded in links if is_embedded)["role"] = "thumbnail"
    found = objects.grouped([link for link, _ in links], are_related=True)
    texts = [line(each) for each in group if local_name(each.tag) in ("daodesc", "descriptivenote")]
    if caption := _caption(attribute(group, "title"), " ".join(texts)):
        for link in found:
            link.setdefault("title", caption)
        if not any(caption in link["title"] for link in found):
            add(description, "notes", caption, label="daodesc")
    return found


def _object(element: Element) -> DigitalObject | None:
    given = {local_name(key): str(value).strip() for key, value in element.items()}
    address, role = markup.target(element), _role(given)
    if not address and (identifier := given.get("identifier")):
        address = addresses.resolved(identifier) or identifier
    if not address or (role.lower() in _PARAMETERS and not markup.is_web(address)):
        return None
    title = _caption(given.get("title") or given.get("linktitle", ""), line(element))
    # Mnesys gives a thumbnail the role of the image that it shows.
    return objects.make(address, title, "thumbnail" if title.lower() == "thumbnail" else role)


def _role(given: dict[str, str]) -> str:
    """Where `role` is a media type, `label` may still say that the link is a thumbnail."""
    names = ("role", "linkrole", "label", "localtype", "otherdaotype", "daotype")
    roles = [role for name in names if (role := given.get(name)) and role not in _VAGUE_TYPES]
    return next((role for role in roles if objects.kind_of_role(role)), roles[0]) if roles else ""


def _caption(title: str, text: str) -> str:
    title = notes.plain(title)
    if title.lower() in text.lower():
        return text
    return title if text.lower() in title.lower() else f"{title.rstrip('.:')}: {text}"
