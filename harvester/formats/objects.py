"""Giving a description its digital objects. A thumbnail and a IIIF manifest belong to their object."""

import re
from collections import Counter
from typing import Literal

from nestor import Description
from nestor.record import DigitalObject

_Kind = Literal["thumbnail", "iiif"]

_THUMBNAIL_ROLE = re.compile(r"thumb|vignette|miniatur|preview|vorschau", re.IGNORECASE)
_IIIF_ROLE = re.compile(r"^(?!.*viewer).*(iiif|manifest)", re.IGNORECASE)
# Such a title names a kind of link, and not the thing. A plain "Manifest" or "Miniature" may well be the thing.
_THUMBNAIL_TITLE = re.compile(r"(\w+ )?thumbnails?( \w+)?", re.IGNORECASE)
_IIIF_TITLE = re.compile(r"(\w+ )?iiif([ -]\w+)?([ -]manifest)?(?<!viewer)", re.IGNORECASE)
_THUMBNAIL_PATH = re.compile(r"[/._-](get_?)?thumb(nail)?s?(/|\.\w{3,4}$|$)|/vignette$|\.pdf\.jpg$")
_IIIF_ENDINGS = ("/manifest", "/manifest/", "manifest.json", "/info.json")
_NAME = re.compile(r"[^/.]{4,}")


def add_object(description: Description, url: str, title: str = "", role: str = "") -> None:
    """Add a link, in document order. `role` is "thumbnail", "iiif", or the source's own word."""
    if url:
        description.setdefault("digital_objects", []).append(make(url, title, role))


def make(url: str, title: str = "", role: str = "") -> DigitalObject:
    link: DigitalObject = {"url": url}
    if title:
        link["title"] = title
    if role:
        link["role"] = role
    return link


def group(description: Description) -> None:
    """Give each thumbnail and manifest to its object. A second call changes nothing."""
    links = description.get("digital_objects")
    if links and (len(links) > 1 or _kind(links[0])):
        description["digital_objects"] = grouped(links)


def grouped(links: list[DigitalObject], *, are_related: bool = False) -> list[DigitalObject]:
    """`are_related` says that the source has put these links together, so that their titles need not agree."""
    by_url: dict[str, DigitalObject] = {}
    for link in links:
        by_url[link["url"]] = link | by_url[link["url"]] if link["url"] in by_url else link
    entries = [(_kind(link), link) for link in by_url.values()]
    # Manifests go first, since one that stays alone can take a thumbnail.
    for kind in ("iiif", "thumbnail"):
        if any(each == kind for each, _ in entries):
            entries = _attach(kind, entries, are_related)
    return [link for _, link in entries]


def kind_of_role(role: str) -> _Kind | None:
    return "thumbnail" if _THUMBNAIL_ROLE.search(role) else "iiif" if _IIIF_ROLE.match(role[:200]) else None


def _kind_of_title(title: str) -> _Kind | None:
    return "thumbnail" if _THUMBNAIL_TITLE.fullmatch(title) else "iiif" if _IIIF_TITLE.fullmatch(title) else None


def _kind(link: DigitalObject) -> _Kind | None:
    if "thumbnail" in link or "iiif" in link:
        return None
    role, path = link.get("role", ""), _path(link)
    if kind := (kind_of_role(role) if role else None) or _kind_of_title(link.get("title", "")):
        return kind
    if path.endswith(_IIIF_ENDINGS):
        return "iiif"
    # Some image servers have "thumb" in the address of every size, so a role counts for more.
    return "thumbnail" if not role and _THUMBNAIL_PATH.search(path) else None


def _path(link: DigitalObject) -> str:
    return link["url"].partition("?")[0].lower()


def _attach(
    kind: _Kind, entries: list[tuple[_Kind | None, DigitalObject]], are_related: bool
) -> list[tuple[_Kind | None, DigitalObject]]:
    links = [link for _, link in entries]
    extras = [n for n, (each, _) in enumerate(entries) if each == kind]
    owners = [n for n, (each, link) in enumerate(entries) if each is None and kind not in link]
    attached = set()
    for extra, owner in _pairs(links, extras, owners):
        link, whole = links[extra], links[owner]
        title = "" if _kind_of_title(link.get("title", "")) else link.get("title", "")
        if title and not are_related and whole.get("title", title) != title:
            continue
        # A further thumbnail is the same picture in another size. A further manifest may be another thing.
        if kind not in whole or kind == "thumbnail":
            whole.setdefault(kind, link["url"])
            if title:
                whole.setdefault("title", title)
            attached.add(extra)
    for link in (links[n] for n in extras if n not in attached):
        link[kind] = link["url"]
        link.setdefault("role", kind)
    return [(None if each == kind else each, link) for n, (each, link) in enumerate(entries) if n not in attached]


def _pairs(links: list[DigitalObject], extras: list[int], owners: list[int]) -> list[tuple[int, int]]:
    """Each extra with its object, by their indexes: by a name that their addresses share, or else by their order."""
    if len(owners) < 2:
        return [(extra, owner) for extra in extras for owner in owners]
    names = {n: set(_NAME.findall(_path(links[n]))) for n in (*extras, *owners)}
    counts = Counter(name for owner in owners for name in names[owner])
    named = {name: owner for owner in owners for name in names[owner] if counts[name] == 1}
    # What several extras share, such as their server's name, tells none of them apart.
    shared = Counter(name for extra in extras for name in names[extra])
    pairs = {}
    for extra in extras:
        found = {named[name] for name in names[extra] if shared[name] == 1 and name in named}
        if len(found) == 1:
            pairs[extra] = found.pop()
    if len(extras) == len(owners) and len(set(pairs.values())) < len(extras):
        return list(zip(extras, owners, strict=True))
    comes_first = extras[0] < owners[0]
    nearest, is_owner = owners[-1] if comes_first else owners[0], set(owners)
    for n in sorted([*extras, *owners], reverse=comes_first):
        if n in is_owner:
            nearest = n
        else:
            pairs.setdefault(n, nearest)
    return sorted(pairs.items())
