"""The notes that MARC 21 keeps for the staff, in MARC itself and in MODS. They are never mapped."""

from harvester.formats.internal import strip
from harvester.xml.parsing import Element, local_name

# In these fields a first indicator of 0 means private. In 590, which is local, that is a widespread custom.
_PRIVATE_BY_INDICATOR = {"361", "541", "542", "561", "583", "590"}
# In these fields $x is a nonpublic note. Elsewhere it is a subject's subdivision, or an ISSN.
_WITH_NONPUBLIC_NOTE = {"361", "526", "583", "852", "856", "857", "885"}
_WITH_NONPUBLIC_NOTE |= {str(tag) for tag in (*range(863, 869), *range(876, 879), *range(900, 1000))}
_FIELDS = ("datafield", "varfield")
_MODS_TYPES = {"nonpublic", "nonpublic note", "non-public", "private", "internal", "staff"}
_MODS_TYPES |= {"non-public note", "private note", "internal note", "staff note"}


def remove(root: Element) -> None:
    """Remove nonpublic notes at any depth, since other formats wrap MARC and MODS."""
    if next(root.iter("{*}subfield", "{*}note"), None) is not None:
        strip(root, _is_nonpublic)


def _is_nonpublic(element: Element) -> bool:
    name = local_name(element.tag)
    if name in _FIELDS:
        return tag_of(element) in _PRIVATE_BY_INDICATOR and element.get("ind1", element.get("i1")) == "0"
    if name == "subfield" and _code(element) == "x":
        field = element.getparent()
        return field is not None and tag_of(field) in _WITH_NONPUBLIC_NOTE
    kinds = (element.get(each, "").strip(" :").lower() for each in ("type", "displayLabel"))
    return name == "note" and not _MODS_TYPES.isdisjoint(kinds)


def tag_of(field: Element) -> str:
    """An 880 is another field in a second script, and names that field in $6."""
    tag = (field.get("tag") or field.get("id") or "").strip()
    if tag == "880":
        return next(((each.text or "").strip()[:3] for each in field.iter("{*}subfield") if _code(each) == "6"), tag)
    return tag


def _code(subfield: Element) -> str:
    """OAI's older schema for MARC has other names for the attributes."""
    return (subfield.get("code") or subfield.get("label") or "").lower()
