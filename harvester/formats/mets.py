"""METS: a description in another format, with the files and the DFG Viewer's links and owner."""

from harvester.formats import addresses, fields, readers, unknown
from harvester.formats.draft import Draft, PageRank
from harvester.formats.fields import attribute, line
from harvester.xml.parsing import Element, child, children

# Groups that hold the same pages at other sizes, the one for reading first. Only one is taken.
_SIZES = ["default", "max", "reference", "access", "service", "min", "download", "presentation", "master", "archive"]
_FOR_PROGRAMS = ("text", "ocr", "alto", "licen", "metadata", "sword", "tei", "teaser", "preservation", "iiif")
# A book that has a page at the archive is leafed through there, and only its first image is listed.
_MAX_FILES = 50


def read(draft: Draft, root: Element) -> None:
    division = _main_division(root)
    sections = children(root, "dmdSec")
    wanted = [] if division is None else division.get("DMDID", "").split()
    groups = [[each for each in sections if each.get("ID") in wanted], sections, [root]]
    if found := next(filter(None, map(readers.find, groups)), None):
        reader, record = found
        reader(draft, record)
    else:
        unknown.read(draft, root)
    if "title" not in draft.description:
        label = root.get("LABEL") or ("" if division is None else division.get("LABEL") or division.get("ORDERLABEL"))
        fields.add_title(draft.description, " ".join((label or "").split()), root)
    _viewer_links(draft, root)
    draft.offer_page(addresses.resolved(root.get("OBJID", "")) or root.get("OBJID", ""), PageRank.RESOLVED)
    _files(draft, root, division)


def _main_division(root: Element) -> "Element | None":
    """The outermost described division of this document. A volume's outer ones point to the work's own documents."""
    maps = sorted(children(root, "structMap"), key=lambda each: each.get("TYPE", "").lower() != "logical")
    divisions = (each for structure in maps for each in structure.iter("{*}div"))
    return next((each for each in divisions if each.get("DMDID") and child(each, "mptr") is None), None)


def _viewer_links(draft: Draft, root: Element) -> None:
    for rights in root.iterfind("{*}amdSec/{*}rightsMD//{*}rights"):
        contact = _text(rights, "ownerContact").removeprefix("mailto:")
        email = contact if "@" in contact and "/" not in contact else ""
        draft.offer_holder(_text(rights, "owner"), email=email, url=_text(rights, "ownerSiteURL"))
        if "access_terms" not in draft.description:
            draft.add("access_terms", _text(rights, "license"))
    for links in root.iterfind("{*}amdSec/{*}digiprovMD//{*}links"):
        draft.offer_page(_text(links, "presentation"), PageRank.STATED)
        draft.add_object(_text(links, "iiif"), role="iiif")
        for reference in children(links, "reference"):
            draft.add("notes", line(reference), None, "catalogue", reference.get("linktext"))
            draft.offer_page(line(reference), PageRank.CATALOGUE)


def _text(element: Element, name: str) -> str:
    return "" if (found := child(element, name)) is None else line(found)


def _files(draft: Draft, root: Element, division: "Element | None") -> None:
    groups: dict[str, list[tuple[str, str]]] = {}
    for group in root.iterfind("{*}fileSec//{*}fileGrp"):
        for file in children(group, "file"):
            use = (group.get("USE") or file.get("USE") or "").lower()
            urls = filter(addresses.kind_of, (attribute(each, "href") for each in children(file, "FLocat")))
            if (url := next(urls, None)) and not any(word in use for word in _FOR_PROGRAMS):
                groups.setdefault("thumbnail" if "thumb" in use else use, []).append((file.get("ID", ""), url))
    thumbnails = [url for _, url in groups.pop("thumbnail", ())]
    # A file that hangs on the outermost division is the whole work, such as a PDF of all its pages.
    outermost = [*root.iterfind("{*}structMap/{*}div"), *([] if division is None else [division])]
    whole = {pointer.get("FILEID") for each in outermost for pointer in children(each, "fptr")}
    size = next((each for each in _SIZES if each in groups), None)
    files = [url for use, group in groups.items() if use == size or use not in _SIZES for _, url in group]
    if len(files) > _MAX_FILES and draft.page:
        files, thumbnails = files[:1], thumbnails[:1]
    if len(thumbnails) != len(files):
        thumbnails = thumbnails[:1]
    for index in range(max(len(files), len(thumbnails))):
        for url in files[index : index + 1]:
            draft.add_object(url)
        for url in thumbnails[index : index + 1]:
            draft.add_object(url, role="thumbnail")
    downloads = groups.get("download", ())
    for key, url in downloads:
        if key in whole or len(downloads) == 1:
            draft.add_object(url)
