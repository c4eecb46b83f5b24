"""MODS. Names are compared in lower case, since exporters write `titleinfo` as well as `titleInfo`."""

from harvester.formats import addresses, dating, fields, objects
from harvester.formats.fields import XML_LANG, add, attribute, line
from harvester.xml.parsing import Element, local_name
from nestor import Description
from nestor.record import TextField

_FIELDS: dict[str, TextField] = {
    "abstract": "scope_note",
    "accesscondition": "access_terms",
    "extent": "extent",
    "form": "genres",
    "physicallocation": "repository",
    "shelflocator": "containers",
    "recordidentifier": "identifiers",
}
_GROUPS = {"origininfo", "physicaldescription", "location", "language", "recordinfo", "holdingsimple"}
_DATES = {"datecreated", "dateissued", "dateother", "copyrightdate"}
_CREATOR_ROLES = {
    "creator",
    "cre",
    "author",
    "aut",
    "photographer",
    "pht",
    "artist",
    "art",
    "collector",
    "col",
}


def describe(root: Element) -> Description:
    if local_name(root.tag) != "mods":
        root = next(root.iter("{*}mods"), root)
    description: Description = {}
    # A title with no type is the main one, wherever it stands.
    for title in sorted(_named(root, "titleinfo"), key=lambda each: each.get("type") is not None):
        _inherit_language(title)
        fields.add_title(description, _title(title), title)
    stack = list(reversed(root))
    while stack:
        element = stack.pop()
        name = _name(element)
        if name in _GROUPS:
            stack.extend(reversed(element))
        elif name and name != "titleinfo":
            _read(description, name, element)
    return description


def _read(description: Description, name: str, element: Element) -> None:
    text = line(element)
    if field := _FIELDS.get(name):
        add(description, field, text, element)
    elif name == "name":
        roles = {line(term).lower() for term in element.iter("{*}roleTerm")}
        add(
            description,
            "creators" if not roles or roles & _CREATOR_ROLES else "names",
            _agent(element),
            element,
        )
    elif name in _DATES:
        _date(description, element)
    elif name == "subject":
        _subject(description, element)
    elif name in ("genre", "typeofresource"):
        if level := ("collection" if element.get("collection") == "yes" else fields.as_level(text)):
            description.setdefault("level", level)
        if not fields.as_level(text):
            add(description, "genres", text, element)
    elif name == "languageterm":
        if (value := add(description, "languages", text, element)) and element.get("type") == "code":
            value["code"] = text
    elif name == "identifier":
        fields.add_identifier(description, text, element.get("type"))
    elif name == "url" and (element.get("access") in ("raw object", "preview") or addresses.media_url(text)):
        objects.add_object(description, text, element.get("displayLabel", ""), element.get("access", ""))
    elif name == "url":
        add(description, "identifiers", text, label="url")
    elif name == "relateditem" and element.get("type") == "host":
        _host(description, element)
    else:
        add(description, "notes", text, element, element.get("type") or local_name(element.tag))


def _name(element: Element) -> str:
    return local_name(element.tag).lower()


def _named(element: Element, *names: str) -> list[Element]:
    return [each for each in element if _name(each) in names]


def _inherit_language(title: Element) -> None:
    for each in _named(title, "title"):
        if language := attribute(each, "lang"):
            title.set(XML_LANG, language)


def _title(element: Element) -> str:
    start = "".join(line(each) for each in _named(element, "nonsort"))
    parts = [text for each in _named(element, "title", "subtitle", "partnumber", "partname") if (text := line(each))]
    return (start + ("" if start.endswith(("'", "’")) else " ") + ": ".join(parts)).strip() or line(element)


def _agent(element: Element) -> str:
    parts = _named(element, "namepart") or _named(element, "displayform")
    return ", ".join(text for each in parts if (text := line(each))) if len(element) else line(element)


def _date(description: Description, element: Element) -> None:
    text, dates = line(element), description.get("dates", [])
    before = element.getprevious()
    closes_range = element.get("point") == "end" and before is not None and before.get("point") == "start"
    if closes_range and before is not None and dates and dates[-1]["text"] == line(before):
        text = f"{dates.pop()['text']} - {text}"
    dating.add_date(description, text)


def _subject(description: Description, element: Element) -> None:
    parts = [each for each in element if _name(each)]
    if len(parts) != 1:
        add(description, "subjects", " -- ".join(filter(None, map(line, parts))) or line(element), element)
        return
    part, name = parts[0], _name(parts[0])
    field: TextField = "names" if name == "name" else "places" if "geographic" in name else "subjects"
    value = add(description, field, _agent(part) if name == "name" else line(part), part)
    if value and "uri" not in value and fields.is_uri(uri := element.get("valueURI", "")):
        value["uri"] = uri


def _host(description: Description, element: Element) -> None:
    keys = [attribute(element, "href"), *map(line, _named(element, "identifier"))]
    for path in ("{*}recordInfo/{*}recordIdentifier", "{*}location/{*}url"):
        keys.extend(map(line, element.iterfind(path)))
    titles = [_title(each) for each in _named(element, "titleinfo")] or [line(element)]
    # With a key at hand the title is not used to link: another record of that title could be taken for the parent.
    for text in filter(None, keys) if any(keys) else titles:
        add(description, "part_of", text)
    for title in titles if any(keys) and _named(element, "titleinfo") else ():
        add(description, "notes", title, label="host")
