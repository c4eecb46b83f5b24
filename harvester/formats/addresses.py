"""Telling what an address leads to: a page for people, a file, a thumbnail, a IIIF manifest or an OAI-PMH request."""

import re
from typing import Literal

from nestor import Description

#: "data" is for programs alone. None stands for what is no web address.
Kind = Literal["page", "file", "thumbnail", "iiif", "data"] | None

_MAX_LENGTH = 2000
_WEB = re.compile(r"https?://[^\s/?#]++(\S*+)", re.IGNORECASE)
_MEDIA_ENDINGS = {"jpg", "jpeg", "jp2", "png", "gif", "tif", "tiff", "pdf", "mp3", "mp4", "wav", "mov", "webm"}
_SCHEME = re.compile(r"https?://", re.IGNORECASE)

_FILE_ENDINGS = _MEDIA_ENDINGS | {"doc", "docx", "odt", "rtf", "txt", "epub", "djvu", "xls", "xlsx", "csv", "ppt"}
_FILE_ENDINGS |= {"pptx", "zip", "gz", "webp", "svg", "bmp", "ogg", "flac", "m4a", "m4v", "avi", "mpg", "mpeg", "wmv"}
_DATA_ENDINGS = {"xml", "json", "jsonld", "rdf", "ttl", "xsd"}
# Steps of the paths at which DSpace, Digital Commons, Fedora, CONTENTdm, Dataverse, OJS and Hyrax serve files.
_FILE_STEPS = {"bitstream", "bitstreams", "retrieve", "viewcontent", "viewcontent.cgi", "datastream", "datastreams"}
_FILE_STEPS |= {"getfile", "datafile", "download", "downloads"}
_OAI_REQUEST = re.compile(r"[?&;]verb=")
# At the top of a site, "/manifest" is AtoM's page for a ship's manifest.
_MANIFEST = re.compile(r"/manifest\.json(?:[?#]|$)|(?<=.)(?<!\.php)[/.]manifest/?(?:[?#]|$)")
_THUMBNAIL = re.compile(
    r"[/.=](?:square_|get)?thumb(?:nail)?s?(?:[/?&]|$|\.(?:jpe?g|png|gif|ashx|php))|/datastream/tn\b|/tn\.(?:jpe?g|png)$"
)
# A viewer's page that names the file to show in its query, as IIIF's and the DFG's do.
_VIEWER = re.compile(r"[^?#]*+[?#].*?(?:manifest|iiif-content|tx_dlf[^=]{0,12})=")

_NO_RECORD = re.compile(
    r"https?://(?:[^/?#]++/?(?:(?:index|home|default)\.\w{3,4})?$"
    r"|(?:www\.)?(?:creativecommons\.org|rightsstatements\.org|opensource\.org|spdx\.org|orcid\.org|viaf\.org"
    r"|id\.loc\.gov|vocab\.getty\.edu|(?:sws\.)?geonames\.org|d-nb\.info/gnd|purl\.org/(?:coar|dc|eprint))/)",
    re.IGNORECASE,
)
_SOFTWARE_PAGES = {
    "CONTENTdm": r"/(?:cdm/\w++|digital)/collection/[^/]++/id/\d|/u\?/[^,/]++,\d",
    "DSpace": r"//hdl\.handle\.net/|/handle/\d|/items/[0-9a-f]{8}-",
    "Omeka": r"/items/show/\d|/s/[^/]++/item/\d",
    "Islandora": r"/islandora/object/",
    "ArchivesSpace": r"/repositories/\d++/(?:archival_objects|resources|digital_objects)/\d",
    "Alma": r"/discovery/(?:fulldisplay|delivery)|/permalink/|/view/delivery/",
    "Gallica": r"//gallica\.bnf\.fr/ark:",
    "Hyrax": r"/concern/\w++/",
    "Dataverse": r"/(?:dataset\.xhtml|citation)\?persistentId=",
    "arXiv": r"//arxiv\.org/abs/",
}
_SOFTWARE = re.compile("(?=/)(?:{})".format("|".join(f"(?P<{name}>{path})" for name, path in _SOFTWARE_PAGES.items())))
_RESOLVERS = {
    "https://doi.org/": re.compile(r"(?:doi: ?|info:doi/)?(10\.\d{4,9}/\S++)", re.IGNORECASE),
    "https://hdl.handle.net/": re.compile(r"(?:(?:urn:)?hdl:|info:hdl/)(\d[\d.]*+/\S++)", re.IGNORECASE),
    "https://nbn-resolving.org/": re.compile(r"(urn:nbn:(?:de|ch):\S++)", re.IGNORECASE),
}
# Islandora and Invenio keep a record's files below its page.
_BELOW_PAGE = re.compile(r"(\S+?(?:/islandora/object/[^/]++(?=/datastream/)|(?<!/api)/records?/\d++(?=/files/)))")


def media_url(text: str) -> str | None:
    """The address of an image, document or recording with which this text ends."""
    if "://" not in text[:200] or len(text) >= _MAX_LENGTH:
        return None
    last = text.rpartition(" ")[2]
    start = _SCHEME.search(last) if _ends_in(last.lower(), _MEDIA_ENDINGS) else None
    return last[start.start() :] if start else None


def kind_of(url: str) -> Kind:
    """What an address leads to, as far as the address itself tells."""
    web = _WEB.fullmatch(url)
    if not web or len(url) >= _MAX_LENGTH:
        return None
    # Every record has addresses, so each pattern is tried only after a quicker test.
    rest = web[1].lower()
    if "verb=" in rest and _OAI_REQUEST.search(rest):
        return "data"
    if "=" in rest and _VIEWER.match(rest):
        return "page"
    if ("manifest" in rest and _MANIFEST.search(rest)) or rest.endswith("/info.json"):
        return "iiif"
    if ("thumb" in rest or "/tn" in rest) and _THUMBNAIL.search(rest):
        return "thumbnail"
    rest = rest.partition("#")[0]
    if _ends_in(rest, _FILE_ENDINGS) or not _FILE_STEPS.isdisjoint(rest.partition("?")[0].split("/")):
        return "file"
    return "data" if "?" not in rest and _ends_in(rest, _DATA_ENDINGS) else "page"


def _ends_in(url: str, endings: set[str]) -> bool:
    """A file's name may end the path, or the query of a script that serves it."""
    return url.rpartition(".")[2] in endings or ("?" in url and url.partition("?")[0].rpartition(".")[2] in endings)


def is_page(url: str) -> bool:
    return kind_of(url) == "page"


def may_be_of_record(page: str) -> bool:
    """Whether a page can be a record's own. A site's front page, a licence and an authority's entry cannot."""
    return _NO_RECORD.match(page) is None


def offer_source(description: Description, url: str) -> bool:
    """Make this the record's own page, if it is a page and the record has none yet. Offer the surest first."""
    if is_taken := "source_url" not in description and is_page(url) and may_be_of_record(url):
        description["source_url"] = url
    return is_taken


def software(page: str) -> str | None:
    """The name of the software that gives its records such addresses."""
    return found.lastgroup if (found := _SOFTWARE.search(page)) else None


def resolved(identifier: str, kind: str = "") -> str | None:
    """The address at which a bare DOI, handle or national bibliography number opens. `kind` is the source's word."""
    if kind.lower() in ("hdl", "handle") and identifier[:1].isdigit():
        identifier = f"hdl:{identifier}"
    for resolver, pattern in _RESOLVERS.items():
        if found := pattern.fullmatch(identifier):
            return resolver + found[1].replace("#", "%23").replace("?", "%3F")
    return None


def page_of_file(url: str) -> str | None:
    """The page of the record that a file belongs to, where the file's address begins with it."""
    found = _BELOW_PAGE.match(url) if "/datastream/" in url or "/files/" in url else None
    return found[1] if found else None
