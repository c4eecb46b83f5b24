"""The description of one EAD unit, from its own elements."""

from collections.abc import Callable
from functools import partial

from harvester.formats import dating, fields, objects
from harvester.formats.fields import add, attribute, line, paragraphs
from harvester.xml.parsing import Element, child, children, local_name
from nestor import Description
from nestor.record import TextField

_ACCESS_POINTS: dict[str, TextField] = {
    "persname": "names",
    "corpname": "names",
    "famname": "names",
    "name": "names",
    "geogname": "places",
    "subject": "subjects",
    "occupation": "subjects",
    "function": "subjects",
    "title": "subjects",
    "genreform": "genres",
}
# A system's own keys and former codes are no reference code.
_OTHER_IDENTIFIERS = (
    "aspace",
    "handle",
    "ark",
    "uri",
    "url",
    "barcode",
    "alt",
    "ancien",
    "former",
    "obsolete",
)
_GROUPS = {"did", "descgrp", "admininfo", "add", "physdescset"}
_NOT_NOTES = {"", "dsc", "dscgrp", "head", "thead", "runner", "dao", "daogrp", "daoset"}


def describe(unit: Element, *, has_objects: bool = True) -> Description:
    description: Description = {}
    level = unit.get("level", "").strip()
    if level in ("", "otherlevel"):
        level = unit.get("otherlevel", "").strip() or level
    if level:
        description["level"] = level
    stack = [iter(unit)]
    while stack:
        for element in stack[-1]:
            name = local_name(element.tag)
            if reader := _READERS.get(name):
                reader(description, element)
            elif name in _GROUPS:
                stack.append(iter(element))
                break
            elif name not in _NOT_NOTES and (len(element) or element.text):
                add(description, "notes", paragraphs(element), element, name)
        else:
            stack.pop()
    if has_objects:
        # A group can hold thousands of links, and its caption is looked for once.
        captions: dict[Element, str] = {}
        for link in unit.iter("{*}dao", "{*}daoloc"):
            _digital_object(description, link, captions)
    return description


def _title(description: Description, element: Element) -> None:
    fields.add_title(description, line(element), element)
    if len(element):
        for date in element.iter("{*}unitdate"):
            _date(description, date)


def _date(description: Description, element: Element) -> None:
    dating.add_date(description, line(element), element.get("normal", "").strip())


def _structured_date(description: Description, element: Element) -> None:
    for date in element.iter("{*}datesingle", "{*}daterange"):
        ends = [date] if local_name(date.tag) == "datesingle" else list(date)
        standard = [end.get("standarddate") or end.get("notbefore") or end.get("notafter") or "" for end in ends]
        texts = [line(end) or normal for end, normal in zip(ends, standard, strict=True)]
        dating.add_date(description, "-".join(filter(None, texts)), "/".join(standard) if all(standard) else None)


def _identifier(description: Description, element: Element) -> None:
    kind = element.get("type") or element.get("localtype")
    if kind and kind.lower().startswith(_OTHER_IDENTIFIERS):
        add(description, "identifiers", line(element), label=kind)
    else:
        fields.add_identifier(description, line(element), kind)


def _container(description: Description, element: Element) -> None:
    kind = element.get("type") or element.get("localtype") or element.get("label")
    add(description, "containers", line(element), label=kind)


def _term(element: Element) -> str:
    """An access point's text. EAD3 gives it in parts."""
    if len(element) and (parts := children(element, "part")):
        joint = ", " if _ACCESS_POINTS.get(local_name(element.tag)) == "names" else " -- "
        return joint.join(text.rstrip(",") for part in parts if (text := line(part)))
    return line(element) or element.get("normal", "").strip()


def _agents(field: TextField, description: Description, element: Element) -> None:
    names = [each for each in element if _ACCESS_POINTS.get(local_name(each.tag)) == "names"]
    for each in names or [element]:
        add(description, field, _term(each), each)


def _access_points(description: Description, element: Element) -> None:
    stack = list(reversed(element))
    while stack:
        each = stack.pop()
        name = local_name(each.tag)
        if field := _ACCESS_POINTS.get(name):
            add(description, field, _term(each), each)
        elif name in ("controlaccess", "list", "item"):
            stack.extend(reversed(each))
        elif name not in _NOT_NOTES:
            add(description, "notes", paragraphs(each), each, "controlaccess")


def _extent(description: Description, element: Element) -> None:
    if len(element) and not (element.text or "").strip() and not any((e.tail or "").strip() for e in element):
        for part in element:
            field: TextField = "genres" if local_name(part.tag) == "genreform" else "extent"
            add(description, field, line(part), part)
    else:
        add(description, "extent", line(element), element)


def _languages(description: Description, element: Element) -> None:
    languages = list(element.iter("{*}language"))
    for each in languages or [element]:
        code = each.get("langcode", "").strip()
        if (value := add(description, "languages", line(each) or code, each)) and code:
            value["code"] = code


def _whole(field: TextField, description: Description, element: Element) -> None:
    add(description, field, line(element), element)


def _note(field: TextField, description: Description, element: Element) -> None:
    add(description, field, paragraphs(element), element, local_name(element.tag))


def _caption(group: Element) -> str:
    caption = child(group, "daodesc") if local_name(group.tag) == "daogrp" else None
    return "" if caption is None else line(caption)


def _digital_object(description: Description, link: Element, captions: dict[Element, str]) -> None:
    title = attribute(link, "title") or attribute(link, "linktitle") or line(link)
    if not title and (group := link.getparent()) is not None:
        if group not in captions:
            captions[group] = _caption(group)
        title = captions[group]
    role = attribute(link, "role") or attribute(link, "linkrole") or attribute(link, "label")
    objects.add_object(description, attribute(link, "href") or _entity_url(link), title, role)


def _entity_url(link: Element) -> str:
    name = link.get("entityref")
    dtd = link.getroottree().docinfo.internalDTD if name else None
    entities = [] if dtd is None else dtd.entities()
    return next((entity.system_url or "" for entity in entities if entity.name == name), "")


_READERS: dict[str, Callable[[Description, Element], None]] = {
    "unittitle": _title,
    "unitdate": _date,
    "unitdatestructured": _structured_date,
    "unitid": _identifier,
    "container": _container,
    "origination": partial(_agents, "creators"),
    "repository": partial(_agents, "repository"),
    "controlaccess": _access_points,
    "physdesc": _extent,
    "physdescstructured": partial(_whole, "extent"),
    "langmaterial": _languages,
    "abstract": partial(_note, "scope_note"),
    "scopecontent": partial(_note, "scope_note"),
    "accessrestrict": partial(_note, "access_terms"),
    "userestrict": partial(_note, "access_terms"),
    "legalstatus": partial(_note, "access_terms"),
}
