"""MODS. Names are compared in lower case, since exporters write `titleinfo` as well as `titleInfo`."""

import re

from harvester.formats import addresses, fields, institutions, mods_dates, relators
from harvester.formats.draft import Draft, PageRank, terms
from harvester.formats.fields import XML_LANG, attribute, line
from harvester.xml.parsing import Element, local_name
from nestor.record import TextField

_FIELDS: dict[str, TextField] = {
    "abstract": "scope_note",
    "accesscondition": "access_terms",
    "shelflocator": "containers",
    "sublocation": "containers",
    "recordidentifier": "identifiers",
}
_GROUPS = {"origininfo", "physicaldescription", "location", "recordinfo", "holdingsimple", "copyinformation", "place"}
# The cataloguing software's record of its own work.
_HOUSEKEEPING = {"recordcreationdate", "recordchangedate", "recordorigin", "languageofcataloging"}
_NAME_ORDER = {"given": 1, "termsOfAddress": 2, "date": 3}
_SUBJECTS: dict[str, TextField] = {"geographic": "places", "temporal": "places", "genre": "genres"}
_CONTAINER_TYPES = re.compile(r"contain|box|folder|shelf|series|call|drawer|volume")
_HOLDER_TYPES = re.compile(r"$|repositor|current|institution|holding|text|owner")
_SWITCHES = {"true", "false", "yes", "no", "on", "off"}


def read(draft: Draft, root: Element) -> None:
    if local_name(root.tag) != "mods":
        root = next(root.iter("{*}mods"), root)
    # A title with no type is the main one, wherever it stands.
    for title in sorted(_named(root, "titleinfo"), key=lambda each: each.get("type") is not None):
        _inherit_language(title)
        fields.add_title(draft.description, _title(title), title)
    stack = list(reversed(root))
    while stack:
        element = stack.pop()
        name = _name(element)
        if name in _GROUPS and len(element):
            stack.extend(reversed(element))
            if name == "origininfo":
                mods_dates.read(draft, element)
        elif name and name != "titleinfo" and name not in _HOUSEKEEPING and name not in mods_dates.NAMES:
            _read(draft, name, element)
    mods_dates.read(draft, root)
    if "holder" not in draft.description:
        _holder_elsewhere(draft, root)


def _read(draft: Draft, name: str, element: Element) -> None:
    text, kind, heading = line(element), element.get("type"), element.get("displayLabel")
    if field := _FIELDS.get(name):
        draft.add(field, text, element, kind, heading)
    elif name == "extent":
        unit = element.get("unit", "").strip()
        draft.add("extent", f"{text} {unit}" if text and unit.lower() not in text.lower() else text, element)
    elif name == "name":
        _agent(draft, element)
    elif name == "subject":
        _subject(draft, element)
    elif name in ("genre", "typeofresource", "form"):
        level = None if name == "form" else fields.as_level(text)
        if level or element.get("collection") == "yes":
            draft.description.setdefault("level", "collection" if element.get("collection") == "yes" else level or "")
        if not level:
            draft.add_terms("genres", text, element)
    elif name == "language":
        _language(draft, element)
    elif name == "identifier" and element.get("invalid") == "yes":
        draft.add("notes", text, label="former identifier")
    elif name == "identifier":
        draft.add_identifier(text, kind or heading)
    elif name == "url":
        _url(draft, text, element)
    elif name in ("physicallocation", "location"):
        _location(draft, text, element)
    elif name == "relateditem":
        _related(draft, text, element)
    elif name == "extension":
        draft.add("notes", "; ".join(filter(_says_something, map(line, _leaves(element)))), None, name, heading)
    elif kind == "organization" and (level := fields.as_level(text)):
        draft.description.setdefault("level", level)
    elif name == "placeterm":
        if kind != "code":
            draft.add("notes", text, element, "place")
    else:
        draft.add("notes", text, element, kind or local_name(element.tag), heading)


def _name(element: Element) -> str:
    return local_name(element.tag).lower()


def _named(element: Element, *names: str) -> list[Element]:
    return [each for each in element if _name(each) in names]


def _leaves(element: Element) -> list[Element]:
    return [each for each in element.iter("*") if not len(each)]


def _says_something(text: str) -> bool:
    """Whether a value in an extension is words or an address, and none of a software's keys, clocks and switches."""
    if " " in text or addresses.kind_of(text):
        return True
    return text.isalpha() and not text.isupper() and text.lower() not in _SWITCHES


def _inherit_language(title: Element) -> None:
    for each in _named(title, "title"):
        if language := attribute(each, "lang"):
            title.set(XML_LANG, language)


def _title(element: Element) -> str:
    start = "".join(line(each) for each in _named(element, "nonsort"))
    parts = [text for each in _named(element, "title", "subtitle", "partnumber", "partname") if (text := line(each))]
    return (start + ("" if start.endswith(("'", "’")) else " ") + ": ".join(parts)).strip() or line(element)


def _agent_name(element: Element) -> str:
    parts = sorted(_named(element, "namepart"), key=lambda each: _NAME_ORDER.get(each.get("type", ""), 0))
    texts = list(filter(None, map(line, parts))) or list(filter(None, map(line, _named(element, "displayform"))))
    return ", ".join(each.rstrip(",") for each in texts) or " ".join((element.text or "").split())


def _agent(draft: Draft, element: Element) -> None:
    roles = []
    for role in _named(element, "role"):
        # A role is often given twice, as a code and in the cataloguer's language.
        given = [line(term) or term.get("valueURI", "") for term in _named(role, "roleterm")] or [line(role)]
        words = list(filter(None, map(relators.in_words, given)))
        roles += [word for word in words if word in relators.KNOWN][:1] or words[-1:]
    field: TextField = "creators" if not roles or element.get("usage") == "primary" else "names"
    names = terms(_agent_name(element), element) if len(element) else terms(line(element), element)
    uris = [text for each in _named(element, "nameidentifier") if fields.is_uri(text := line(each))]
    for name in names:
        if (value := draft.add_name(field, name, element, roles)) and uris:
            value.setdefault("uri", uris[0])


def _subject(draft: Draft, element: Element) -> None:
    parts = [each for each in element if _name(each) not in ("", "geographiccode", "cartographics")]
    for each in _named(element, "cartographics"):
        draft.add("notes", line(each), each, "cartographics")
    if len(parts) != 1:
        texts = [_agent_name(each) if _name(each) == "name" else line(each) for each in parts]
        draft.add("subjects", " -- ".join(filter(None, texts)) if len(element) else line(element), element)
        return
    part, name = parts[0], _name(parts[0])
    if (uri := element.get("valueURI")) and part.get("valueURI") is None:
        part.set("valueURI", uri)
    if name == "name":
        draft.add("names", _agent_name(part), part)
    elif name == "hierarchicalgeographic":
        draft.add("places", " -- ".join(filter(None, map(line, _leaves(part)))), part)
    else:
        draft.add_terms(_SUBJECTS.get(name, "subjects"), line(part), part, "temporal" if name == "temporal" else None)


def _language(draft: Draft, element: Element) -> None:
    """A language's name and its code are one value."""
    given = _named(element, "languageterm") if len(element) else [element]
    codes = [text for each in given if each.get("type") == "code" and (text := line(each))]
    words = [each for each in given if each.get("type") != "code" and line(each)]
    if len(codes) == len(words) == 1 and (value := draft.add("languages", line(words[0]), words[0])):
        value["code"] = codes[0]
    else:
        for each in given:
            for text in terms(line(each), each):
                if (value := draft.add("languages", text, each)) and each.get("type") == "code":
                    value["code"] = text
    for script in [each for each in _named(element, "scriptterm") if line(each)][:1]:
        draft.add("notes", line(script), script, "script")


def _url(draft: Draft, url: str, element: Element) -> None:
    access, heading = element.get("access", ""), element.get("displayLabel", "")
    is_primary = element.get("usage", "").startswith("primary")
    if access == "preview":
        draft.add_object(url, role="thumbnail")
    elif access == "raw object" or addresses.media_url(url):
        draft.add_object(url, heading, "" if addresses.kind_of(url) == "iiif" else access)
        if is_primary:
            draft.offer_page(url, PageRank.IMPLIED)
    else:
        draft.add("identifiers", url, None, "url", heading)
        if "iiif" in f"{heading} {element.get('note')}".lower() and not is_primary and not access:
            draft.add_object(url, role="iiif")
        elif is_primary or access == "object in context":
            draft.add_address(url, PageRank.STATED if is_primary else PageRank.SOFTWARE)
        else:
            draft.add_address(url)


def _location(draft: Draft, text: str, element: Element) -> None:
    kind = element.get("type", "").lower()
    if _CONTAINER_TYPES.search(kind) or institutions.is_shelf(text) or _name(element) == "location":
        draft.add("containers", text, element, kind if kind != "container" else None)
    elif _HOLDER_TYPES.match(kind) or kind == "code":
        draft.add("repository", text, element)
        _offer_holder(draft, element)
    else:
        draft.add("notes", text, element, f"{kind} location", element.get("displayLabel"))


def _offer_holder(draft: Draft, location: Element) -> None:
    text, kind = line(location), location.get("type", "").lower()
    if _HOLDER_TYPES.match(kind):
        name = text if kind == "repository" else institutions.holder_in(text)
        draft.offer_holder(name, url=attribute(location, "href"))


def _holder_elsewhere(draft: Draft, root: Element) -> None:
    """The holder of the whole or of the original, or that in an ownership note, where DPLA's hubs put it."""
    for related in _named(root, "relateditem"):
        if related.get("type") in ("host", "original"):
            for location in related.iterfind("{*}location/{*}physicalLocation"):
                _offer_holder(draft, location)
    for note in _named(root, "note"):
        if note.get("type") == "ownership":
            draft.offer_holder(institutions.keeper_in(line(note)) or "")


def _related(draft: Draft, text: str, element: Element) -> None:
    kind, heading = element.get("type") or element.get("otherType"), element.get("displayLabel")
    if kind == "host":
        _host(draft, element)
    elif not kind and len(_leaves(element)) == 1:
        # Omeka S names a record's parent so, with its URL as the title.
        draft.add("relations", text, element, heading=heading)
    else:
        parts = [line(each) for each in element.iter("*") if not len(each) and _name(each) not in _HOUSEKEEPING]
        draft.add("notes", " ; ".join(filter(None, parts)) or text, element, kind or "related item", heading)


def _host(draft: Draft, element: Element) -> None:
    keys = [attribute(element, "href"), *map(line, _named(element, "identifier"))]
    for path in ("{*}recordInfo/{*}recordIdentifier", "{*}location/{*}url"):
        keys.extend(map(line, element.iterfind(path)))
    titles = [_title(each) for each in _named(element, "titleinfo")] or [line(element)]
    # With a key at hand the title is not used to link: another record of that title could be taken for the parent.
    for text in filter(None, keys) if any(keys) else titles:
        draft.add("part_of", text)
    for title in titles if any(keys) and _named(element, "titleinfo") else ():
        draft.add("notes", title, None, "host", element.get("displayLabel"))
    for part in _named(element, "part"):
        draft.add("notes", line(part), part, "part")
    for related in _named(element, "relateditem"):
        for url in related.iterfind("{*}location/{*}url"):
            draft.add("notes", line(url), None, "host", related.get("otherType") or related.get("displayLabel"))
