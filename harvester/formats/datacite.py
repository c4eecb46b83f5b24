"""DataCite, and OpenAIRE's mixture of it with Dublin Core."""

import re

from harvester.formats import addresses, dublin_core, fields
from harvester.formats.draft import DateRank, Draft, PageRank
from harvester.formats.dublin_core import Statement
from harvester.formats.fields import attribute, line
from harvester.xml.parsing import Element, child, child_text, children, local_name
from nestor.record import Text, TextField

_LISTS = {"titles", "creators", "contributors", "subjects", "dates", "descriptions", "sizes", "formats", "rightsList"}
_LISTS |= {"alternateIdentifiers", "relatedIdentifiers", "relatedItems", "geoLocations", "geoLocation"}
_LISTS |= {"fundingReferences"}
_AS_DUBLIN_CORE = {"size": "extent", "geoLocationPlace": "spatial"}
_WITH_URI: dict[str, TextField] = {"rights": "access_terms", "licenseCondition": "access_terms"}
_DATES = {"Created": DateRank.CREATED, "Collected": DateRank.CREATED, "Issued": DateRank.ISSUED, "": DateRank.ISSUED}
_DATES |= {"Copyrighted": DateRank.OTHER}
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])")
_ORCID = re.compile(r"(?:\d{4}-){3}\d{3}[\dX]")


def read(draft: Draft, root: Element) -> None:
    elements, stack = [], list(root.iterchildren("*", reversed=True))
    while stack:
        element = stack.pop()
        if local_name(element.tag) in _LISTS:
            stack.extend(element.iterchildren("*", reversed=True))
        else:
            elements.append(element)
    # A title with no type is the main one, wherever it stands.
    elements.sort(key=lambda each: each.get("titleType") is not None)
    dublin_core.read_statements(draft, filter(None, (_read(draft, each) for each in elements)))


def _read(draft: Draft, element: Element) -> Statement | None:
    """Read what Dublin Core has no way to say, and hand back the rest."""
    name, text = local_name(element.tag), line(element)
    if name in ("creator", "contributor"):
        _agent(draft, name, element)
    elif name == "title" and element.get("titleType") == "Subtitle" and "title" in draft.description and text:
        draft.description["title"] += f": {text}"
    elif name == "publicationYear":
        draft.add_date(text, DateRank.OTHER, "published")
    elif name == "date":
        return _date(draft, text, element)
    elif name in ("identifier", "alternateIdentifier"):
        kind = attribute(element, f"{name}Type")
        draft.add_identifier(text, kind)
        if name == "identifier":
            draft.offer_page(_address(text, kind), PageRank.DOI if kind.upper() == "DOI" else PageRank.SOFTWARE)
    elif name == "relatedIdentifier":
        _related(draft, text, element)
    elif name == "resourceType":
        general = _in_words(element.get("resourceTypeGeneral", ""))
        if general and general != text.lower() and text:
            draft.add("genres", general)
        return dublin_core.statement("type", text or general, uri=element.get("uri"))
    elif name == "description" and (kind := element.get("descriptionType", "Abstract")) not in ("Abstract", "Other"):
        draft.add("notes", text, element, _in_words(kind))
    elif name == "file":
        draft.add_object(text, role="thumbnail" if element.get("objectType") == "thumbnail" else "")
    elif field := _WITH_URI.get(name):
        uri = element.get("rightsURI") or element.get("uri") or ""
        _set_uri(draft.add(field, text or uri, element), uri)
    elif name == "publisher" or name in _AS_DUBLIN_CORE or name in ("title", "subject", "description", "language"):
        return _AS_DUBLIN_CORE.get(name, name), element
    elif "datacite.org" in str(element.tag) and name != "format":
        draft.add("notes", text, element, _in_words(name))
    else:
        return name, element
    return None


def _agent(draft: Draft, name: str, element: Element) -> None:
    named = child(element, f"{name}Name")
    parts = filter(None, (child_text(element, "familyName"), child_text(element, "givenName")))
    text = ("" if named is None else line(named)) or ", ".join(parts) or line(element)
    kind = element.get("contributorType", "")
    roles = ["host institution" if kind == "HostingInstitution" else _in_words(kind)]
    value = draft.add_name("creators" if name == "creator" else "names", text, named, roles)
    for each in children(element, "nameIdentifier"):
        is_orcid = each.get("nameIdentifierScheme", "").upper() == "ORCID" and _ORCID.fullmatch(line(each))
        _set_uri(value, f"https://orcid.org/{line(each)}" if is_orcid else line(each))


def _date(draft: Draft, text: str, element: Element) -> Statement | None:
    kind = element.get("dateType", "")
    if kind == "Coverage":
        return "temporal", element
    if kind in _DATES:
        draft.add_date(text, _DATES[kind], kind.lower() or "date")
    elif kind != "Updated":
        draft.add_event(text, element.get("dateInformation") or kind.lower())
    return None


def _related(draft: Draft, text: str, element: Element) -> None:
    relation, address = element.get("relationType", ""), _address(text, element.get("relatedIdentifierType", ""))
    if relation == "IsPartOf":
        _set_uri(draft.add("part_of", text), address)
    elif relation == "HasPart" and addresses.kind_of(address) == "file":
        draft.add_object(address)
    else:
        # Not among the relations, of which linking may take any for the parent.
        draft.add("notes", address, label=_in_words(relation) or "related")


def _address(identifier: str, kind: str) -> str:
    return addresses.resolved(identifier, kind) or identifier


def _set_uri(value: Text | None, uri: str) -> None:
    if value and fields.is_uri(uri):
        value.setdefault("uri", uri)


def _in_words(name: str) -> str:
    return _WORD_START.sub(" ", name).lower()
