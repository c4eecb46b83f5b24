"""The description of one EAD unit, from its own elements."""

import re
from collections.abc import Callable
from functools import partial

from harvester.formats import (
    ead_dates,
    ead_holders,
    ead_identifiers,
    ead_names,
    ead_notes,
    ead_objects,
    fields,
    markup,
    notes,
)
from harvester.formats.fields import add, line
from harvester.xml.parsing import Element, child, local_name
from nestor import Description
from nestor.record import TextField

_GROUPS = {"did", "physdescset"}
_GROUPS_WITH_PROSE = {"dsc", "dscgrp", "descgrp", "admininfo", "add"}
# These are stored as plain text, so a link in one needs a place of its own.
_PLAIN = {"unittitle", "unitdate", "container", "physdesc", "physdescstructured", "langmaterial"}
_LANGUAGE_PARTS = {"", "language", "languageset", "descriptivenote"}
_SECONDARY_TITLE = re.compile(r"parallel|sort|short|filing|alt|otherinfo|statrep|translat|former", re.IGNORECASE)
# Such a label says no more than the name of the field.
_EXTENT_LABEL = re.compile(
    r"(general )?physical description( note)?|extent|quantity|size|volume|description physique|importance.matérielle"
    r"|omvang|umfang|consistenza|",
    re.IGNORECASE,
)


def describe(unit: Element, *, has_objects: bool = True, has_links: bool = True) -> Description:
    """The flags spare the search for what the caller knows that the unit lacks."""
    description: Description = {}
    level = unit.get("level", "").strip()
    if level in ("", "otherlevel"):
        level = unit.get("otherlevel", "").strip() or level
    if level:
        description["level"] = level
    # Each open group's children, and whether its prose has been read already.
    stack = [(iter(unit), False)]
    repositories = []
    while stack:
        elements, is_prose_read = stack[-1]
        for element in elements:
            name = local_name(element.tag)
            if reader := _READERS.get(name):
                reader(description, element)
                if has_links and name in _PLAIN and len(element):
                    ead_notes.keep_links(description, element)
                elif name == "repository":
                    repositories.append(element)
            elif name in _GROUPS or name in _GROUPS_WITH_PROSE:
                if has_prose := name in _GROUPS_WITH_PROSE:
                    ead_notes.read_prose(description, element)
                stack.append((iter(element), has_prose))
                break
            elif name in ead_notes.NOT_NOTES or (is_prose_read and name in ead_notes.PROSE):
                continue
            elif len(element) or element.text or name in ("extref", "extptr"):
                ead_notes.read("notes", description, element)
        else:
            stack.pop()
    if "title" not in description:
        _find_title(description, unit)
    if repositories and (holder := ead_holders.of_component(repositories)):
        description["holder"] = holder
    if has_objects:
        ead_objects.read(description, unit)
    return description


def _title(description: Description, element: Element) -> None:
    if len(element):
        for date in element.iter("{*}unitdate"):
            ead_dates.read(description, date)
        # AtoM gives the publisher's series and the edition each as a title, and the series before the real one.
        name = local_name(element[0].tag)
        if name in ("bibseries", "edition") and len(element) == 1 and not notes.has_own_text(element):
            add(description, "notes", line(element), label=name)
            return
    if element.keys() and _SECONDARY_TITLE.match(element.get("type") or element.get("localtype", "")):
        add(description, "other_titles", line(element), element)
    else:
        fields.add_title(description, line(element), element)


def _find_title(description: Description, unit: Element) -> None:
    """A unit with no proper title may have one of another kind, or a heading."""
    if others := description.pop("other_titles", None):
        description["title"] = others[0]["text"]
        if "lang" in others[0]:
            description["title_lang"] = others[0]["lang"]
        if others[1:]:
            description["other_titles"] = others[1:]
    elif (head := child(unit, "head")) is not None:
        fields.add_title(description, line(head), head)


def _container(description: Description, element: Element) -> None:
    kind = element.get("type") or element.get("localtype") or element.get("label")
    add(description, "containers", line(element), label=kind)


def _extent(description: Description, element: Element) -> None:
    if not len(element):
        _add_extent(description, line(element), element, element)
    elif notes.has_own_text(element):
        for text in notes.words(element).splitlines():
            _add_extent(description, text, element, element)
    else:
        for part in element:
            if local_name(part.tag) == "genreform":
                add(description, "genres", line(part), part)
            else:
                _add_extent(description, _with_unit(part), part, element)


def _structured_extent(description: Description, element: Element) -> None:
    """One value, since the dimensions and the remarks are those of this amount."""
    amount = [each for each in element if local_name(each.tag) in ("quantity", "unittype")]
    parts = [" ".join(map(line, amount)).strip(), *(_with_unit(each) for each in element if each not in amount)]
    _add_extent(description, "; ".join(filter(None, parts)), element, element)


def _with_unit(part: Element) -> str:
    text = line(part)
    marks = markup.marks(local_name(part.tag), part) if text else None
    return text.join(marks) if marks else text


def _add_extent(description: Description, text: str, part: Element, whole: Element) -> None:
    value = add(description, "extent", text, part)
    if value and (label := part.get("label") or whole.get("label")):
        heading = label.strip().rstrip(" :")
        if not _EXTENT_LABEL.fullmatch(heading):
            value["heading"] = heading


def _languages(description: Description, element: Element) -> None:
    languages = list(element.iter("{*}language"))
    for each in languages or [element]:
        code = each.get("langcode", "").strip()
        if (value := add(description, "languages", line(each) or code, each)) and code:
            value["code"] = code
    if (
        languages
        and not notes.has_own_text(element)
        and all(local_name(each.tag) in _LANGUAGE_PARTS for each in element)
    ):
        # EAD3 has no sentence around its languages, but a note beside them.
        for script in element.iter("{*}script"):
            add(description, "notes", line(script), script, "script")
        for note in element.iter("{*}descriptivenote"):
            ead_names.keep_sentence(description, element, line(note), languages)
    elif languages and (len(languages) < len(element) or len(element[0]) or notes.has_own_text(element)):
        ead_names.keep_sentence(description, element, line(element), languages)


def _other_finding_aid(description: Description, element: Element) -> None:
    ead_notes.read("notes", description, element)
    ead_identifiers.read_pages(description, element)


def _note(field: TextField) -> Callable[[Description, Element], None]:
    return partial(ead_notes.read, field)


_READERS: dict[str, Callable[[Description, Element], None]] = {
    "unittitle": _title,
    "unitdate": ead_dates.read,
    "unitdatestructured": ead_dates.read_structured,
    "unitid": ead_identifiers.read_unitid,
    "container": _container,
    "origination": ead_names.read_origination,
    "repository": ead_names.read_repository,
    "controlaccess": ead_names.read_access_points,
    # Some French exports repeat the terms of a unit's ancestors in this element of their own.
    "heritedcontrolaccess": ead_names.read_access_points,
    "index": ead_names.read_index,
    "physdesc": _extent,
    "physdescstructured": _structured_extent,
    "langmaterial": _languages,
    "otherfindaid": _other_finding_aid,
    "abstract": _note("scope_note"),
    "scopecontent": _note("scope_note"),
    "accessrestrict": _note("access_terms"),
    "userestrict": _note("access_terms"),
    "legalstatus": _note("access_terms"),
}
