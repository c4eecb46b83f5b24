"""Dublin Core: simple, qualified, with dotted qualifiers, and with the elements of Europeana's ESE and EDM."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from operator import attrgetter

from lxml import etree

from harvester.formats import addresses, dublin_core_habits, fields, relators
from harvester.formats.draft import DateRank, Draft, PageRank, terms
from harvester.formats.fields import XML_LANG, add, attribute, line
from harvester.xml.parsing import Element, local_name
from nestor.record import TextField

#: A field's name, such as "title" or "date.created", with or without a namespace, and the element that holds its value.
Statement = tuple[str, Element]
#: Takes the element's text, the element, and its qualifier or else its name.
_Read = Callable[[Draft, str, Element, str], object]

_MAX_FIELDS = 4096
_TERM_FIELDS: dict[str, TextField] = {"creator": "creators", "contributor": "names", "subject": "subjects"}
_TERM_FIELDS |= {"language": "languages"}
# Words with single spaces between them, with no markup or semicolon, and nothing that could be a role at the end.
_PLAIN_TERM = re.compile(r"[\w'./-]++(?:(?:, (?![a-z])| (?<!\w\w\. ))[\w'./-]++)*+").fullmatch
_TAG = attrgetter("tag")
_PART_OF = re.compile(r"(?:is\s*)?part\s*of\s*[:=]?\s+(.+)", re.IGNORECASE)
_THUMBNAIL = re.compile(r"(?:vignette|thumbnail|miniatura) ?: ?(https?://\S++)", re.IGNORECASE)
_MEDIA_TYPE = re.compile(r"(?:application|audio|image|model|text|video)/[\w.+-]++(?: (https?://.++))?")
_DATAVERSE_PERIODS = ("Time Period Covered: ", "Date of Collection: ")
_EU_REPO = "info:eu-repo/semantics/"
# What EPrints and OpenAIRE send as types, and CONTENTdm as a description.
_STATUS_FLAGS = {"PeerReviewed", "NonPeerReviewed", "thumbnail"}
_STATUS_FLAGS |= {f"{_EU_REPO}{each}Version" for each in ("published", "accepted", "submitted", "updated")}
# DSpace's log of a deposit, with the depositor's email address. Its own pages hide this.
_DEPOSIT_LOG = re.compile(r"Made available in DSpace on |(?:Submitted|Approved for entry into archive) by .{1,200}\dZ")


#: How to read a field, its label, and where its value goes if that is a plain term.
_Field = tuple[_Read, str, TextField | None]
_FIELDS: dict[str, _Field] = {}


def holds_fields(root: Element) -> bool:
    """Whether Dublin Core elements stand directly in this root, whatever it is called."""
    return any("purl.org/dc/" in str(each.tag) and not len(each) for each in root)


def statement(name: str, text: str, *, lang: str | None = None, uri: str | None = None) -> Statement:
    """A field of another format, put in the terms of Dublin Core."""
    element = etree.Element("value")
    element.text = text
    if lang:
        element.set(XML_LANG, lang)
    if uri:
        element.set("resource", uri)
    return name, element


def read(draft: Draft, root: Element) -> None:
    if language := root.get(XML_LANG):
        for element in root.iterchildren("*"):
            element.set(XML_LANG, element.get(XML_LANG, language))
    elements = list(root.iterchildren("*"))
    read_statements(draft, zip(map(_TAG, elements), elements, strict=True))


def read_statements(draft: Draft, statements: Iterable[Statement]) -> None:
    description = draft.description
    for name, element in statements:
        read_field, label, term_field = _FIELDS.get(name) or _learn(name)
        written = element.text
        # Most elements hold one name or subject, which is ready as it stands. They skip the readers, for speed.
        if term_field and written and _PLAIN_TERM(written) and not len(element) and not element.keys():
            if term_field in description:
                description[term_field].append({"text": written})
            else:
                description[term_field] = [{"text": written}]
        else:
            read_field(draft, line(element), element, label)
    dublin_core_habits.apply(draft)


def _learn(name: str) -> _Field:
    if len(_FIELDS) > _MAX_FIELDS:
        _FIELDS.clear()
    return _FIELDS.setdefault(name, _field(local_name(name).removeprefix("dc.").removeprefix("dcterms.")))


def _field(name: str) -> _Field:
    """A qualifier that is unknown labels a value of the field that it refines."""
    base, _, qualifier = name.lower().partition(".")
    label = name.partition(".")[2]
    if qualifier in _REFINEMENTS.get(base, ()):
        return _field(label)
    if base not in _READERS:
        return _note, name.replace(".", " "), None
    if not qualifier:
        return _READERS[base], name if base in _LABELLED else "", _TERM_FIELDS.get(base)
    if (base, qualifier) == ("rights", "holder"):
        return _note, "rightsHolder", None
    if base == "date":
        return _event, label, None
    if base == "relation" or "." in qualifier or (base == "description" and qualifier not in _SCOPE_QUALIFIERS):
        return _note, label, None
    return _READERS[base], label, None


def _text(field: TextField, draft: Draft, text: str, element: Element, label: str) -> None:
    add(draft.description, field, text, element, label)


def _terms(field: TextField, draft: Draft, text: str, element: Element, label: str) -> None:
    draft.add_terms(field, text, element, label)


def _note(draft: Draft, text: str, element: Element, label: str) -> None:
    if label != "provenance" or not _DEPOSIT_LOG.match(text):
        add(draft.description, "notes", text, element, label)


def _title(draft: Draft, text: str, element: Element, label: str) -> None:
    fields.add_title(draft.description, text, element)


def _name(field: TextField, draft: Draft, text: str, element: Element, label: str) -> None:
    for each in terms(text, element):
        name, role = (each, label) if label else relators.split_off(each)
        draft.add_name(field, name, element, (role,) if role else ())


def _coverage(draft: Draft, text: str, element: Element, label: str) -> None:
    if text.startswith(_DATAVERSE_PERIODS):
        text, label = text.partition(": ")[2], "temporal"
    if text.startswith("ark:/"):
        add(draft.description, "notes", text, element, "coverage")
    else:
        draft.add_terms("places", text, element, "temporal" if label.lower() == "temporal" else label)


def _description(draft: Draft, text: str, element: Element, label: str) -> None:
    # Digital Commons gives its thumbnail as a description.
    if text.startswith("http") and addresses.kind_of(text) in ("thumbnail", "file"):
        draft.add_object(text)
    elif text not in _STATUS_FLAGS and not _DEPOSIT_LOG.match(text):
        add(draft.description, "scope_note", text, element, label)


def _format(draft: Draft, text: str, element: Element, label: str) -> None:
    if "/" not in text or not (media_type := _MEDIA_TYPE.fullmatch(text)):
        add(draft.description, "extent", text, element, label)
    elif media_type[1]:
        # Early DSpace names each file after its type.
        draft.add_object(media_type[1].replace(" ", "%20"))
    else:
        add(draft.description, "notes", text, element, "format")


def _type(draft: Draft, text: str, element: Element, label: str) -> None:
    if text in _STATUS_FLAGS:
        return
    if "level" not in draft.description and (level := fields.as_level(text)):
        draft.description["level"] = level
    elif ";" in text:
        draft.add_terms("genres", text, element)
    else:
        add(draft.description, "genres", text.removeprefix(_EU_REPO), element)


def _date(rank: DateRank, draft: Draft, text: str, element: Element, label: str) -> None:
    draft.add_date(text, rank, label)


def _event(draft: Draft, text: str, element: Element, label: str) -> None:
    draft.add_event(text, label)


def _identifier(draft: Draft, text: str, element: Element, label: str) -> None:
    kind = ""
    if element.keys():
        text, kind = (
            text or attribute(element, "resource"),
            attribute(element, "linktype") or attribute(element, "type"),
        )
    if kind == "thumbnail":
        draft.add_object(text, role="thumbnail")
    elif url := addresses.media_url(text):
        draft.add_object(url, _before(url, text))
    else:
        draft.add_identifier(text, label, kind=kind)


def _relation(draft: Draft, text: str, element: Element, label: str) -> None:
    url = addresses.media_url(text)
    if thumbnail := _THUMBNAIL.fullmatch(text):
        draft.add_object(thumbnail[1], role="thumbnail")
    elif url:
        draft.add_object(url, _before(url, text))
    elif ("thumb" in text or "manifest" in text) and addresses.kind_of(text) in ("thumbnail", "iiif"):
        draft.add_object(text)
    if not url:
        whole = _PART_OF.fullmatch(text)
        add(draft.description, "part_of" if whole else "relations", whole[1] if whole else text, element)


def _before(url: str, text: str) -> str:
    return text.removesuffix(url).strip(" :")


def _object(role: str, draft: Draft, text: str, element: Element, label: str) -> None:
    if fields.is_uri(link := attribute(element, "resource") or text):
        draft.add_object(link, "" if text == link else text, role)
    else:
        _note(draft, text, element, label)


def _page(rank: PageRank, draft: Draft, text: str, element: Element, label: str) -> None:
    link = attribute(element, "resource") or text
    draft.add_address(link, rank)
    draft.add_once("identifiers", link, label)


def _holder(draft: Draft, text: str, element: Element, label: str) -> None:
    add(draft.description, "repository" if text and not fields.is_uri(text) else "notes", text, element, label)
    draft.offer_holder(text)


_READERS: dict[str, _Read] = {
    "title": _title,
    "alternative": partial(_text, "other_titles"),
    **dict.fromkeys(["creator", "author"], partial(_name, "creators")),
    "contributor": partial(_name, "names"),
    "subject": partial(_terms, "subjects"),
    **dict.fromkeys(["coverage", "spatial", "temporal"], _coverage),
    **dict.fromkeys(["description", "abstract"], _description),
    **dict.fromkeys(["format", "extent", "medium", "mimetype"], _format),
    **dict.fromkeys(["type", "hastype"], _type),
    "language": partial(_terms, "languages"),
    **dict.fromkeys(["rights", "accessrights", "license"], partial(_text, "access_terms")),
    **dict.fromkeys(["date", "created", "datecreated"], partial(_date, DateRank.CREATED)),
    **dict.fromkeys(["issued", "dateissued"], partial(_date, DateRank.ISSUED)),
    **dict.fromkeys(["datecopyrighted", "copyright", "year"], partial(_date, DateRank.OTHER)),
    **dict.fromkeys(["available", "modified", "datesubmitted", "dateaccepted", "valid"], _event),
    "identifier": _identifier,
    "relation": _relation,
    "ispartof": partial(_text, "part_of"),
    **dict.fromkeys(["hasformat", "isshownby", "hasview"], partial(_object, "")),
    **dict.fromkeys(["object", "preview", "thumbnail"], partial(_object, "thumbnail")),
    **dict.fromkeys(["iiif", "manifest"], partial(_object, "iiif")),
    "isshownat": partial(_page, PageRank.STATED),
    **dict.fromkeys(["uri", "url"], partial(_page, PageRank.IDENTIFIER)),
    "landingpage": partial(_page, PageRank.CATALOGUE),
    **dict.fromkeys(["dataprovider", "holdinginstitution", "contributinginstitution", "repository"], _holder),
}
# The fields whose own name labels their values, or the notes that they may become.
_LABELLED = {"temporal", "created", "datecreated", "issued", "dateissued", "datecopyrighted", "copyright", "year"}
_LABELLED |= {"available", "modified", "datesubmitted", "dateaccepted", "valid", "hasformat", "isshownby", "hasview"}
_LABELLED |= {"object", "preview", "thumbnail", "iiif", "manifest", "isshownat", "uri", "url", "landingpage"}
_LABELLED |= {"date", "dataprovider"}
# The qualifiers that are read as fields of their own.
_REFINEMENTS = {
    "title": {"alternative"},
    "contributor": {"repository"},
    "coverage": {"spatial"},
    "description": {"abstract", "thumbnail"},
    "format": {"extent", "medium", "mimetype"},
    "date": {"created", "datecreated", "issued", "dateissued", "copyright", "datecopyrighted"},
    "identifier": {"thumbnail", "iiif", "manifest"},
    "relation": {"ispartof", "hasformat", "thumbnail"},
    "rights": {"accessrights", "license"},
}
_SCOPE_QUALIFIERS = {"summary", "scope", "scopeandcontent"}
