"""What is marked `audience="internal"`, or is a draft in AtoM, is not for publication, with all that it holds."""

import re
from collections.abc import Callable

from harvester.xml.parsing import Element, local_name

_STATUS = re.compile(rb"publicationstatus", re.IGNORECASE)
# AtoM writes the status in the language of the export. Case-folded.
_DRAFT = {
    *("draft", "drafft", "brouillon", "ébauche", "borrador", "esborrany", "bozza", "rascunho", "preliminar"),
    *("entwurf", "concept", "ontwerp", "klad", "utkast", "drög", "szkic", "roboczy", "koncept", "osnutek", "nacrt"),
    *("piszkozat", "ciornă", "taslak", "черновик", "πρόχειρο", "προσχέδιο", "مسودة", "草稿", "下書き", "초안"),
    *("unpublished", "not published"),
}


def is_internal(element: Element) -> bool:
    audience = element.get("audience")
    return audience is not None and audience.strip().lower() == "internal"


def may_have_drafts(xml: bytes) -> bool:
    return b"odd" in xml and _STATUS.search(xml) is not None


def is_draft(unit: Element) -> bool:
    """Whether one of an EAD unit's own notes gives its publication status as a draft."""
    for note in (*unit.iterfind("{*}odd"), *unit.iterfind("{*}descgrp/{*}odd")):
        if (note.get("type") or note.get("localtype") or "").strip().lower() == "publicationstatus":
            parts = [note.text or "", *("".join(each.itertext()) for each in note.iterfind("{*}p"))]
            if " ".join(" ".join(parts).split()).casefold().rstrip(".") in _DRAFT:
                return True
    return False


def strip(element: Element, is_withheld: Callable[[Element], bool] = is_internal) -> list[str]:
    """Remove the internal elements below this one, keep the text that follows each, and give their names."""
    removed = []
    stack = [element]
    while stack:
        parent = stack.pop()
        previous = None
        for each in list(parent):
            if not local_name(each.tag) or not is_withheld(each):
                previous = each
                stack.append(each)
                continue
            if each.tail and previous is None:
                parent.text = (parent.text or "") + each.tail
            elif each.tail and previous is not None:
                previous.tail = (previous.tail or "") + each.tail
            parent.remove(each)
            removed.append(local_name(each.tag))
    return removed
