"""Telling the name of an institution that keeps material from a code, a shelf, a collection or a journal."""

import re
from functools import lru_cache

_MAX_LENGTH = 300
_ARCHIVE = (
    r"\barchiv(?:es?|io|o|os|um)?\b|archiv\b|archie(?:f|ven)\b|\barchiwum|\barquivo|\barxiu|arkiv(?:et)?\b|arkisto\b"
    r"|levéltár|\barhiv|архив|record office|records office|special collections"
)
_OTHER_KEEPER = (
    r"\blibrar(?:y|ies)\b|biblioth[eè]|bibliote[ck]|m[ée]diath[eè]que|библиотек|\bmus[eé](?:e|o|u|um|ums)\b|museum\b"
    r"|muséum|\bmuzeum|музей|historical (?:society|association)|(?:history|heritage|research) cent(?:er|re)"
)
_ARCHIVE_WORD = re.compile(_ARCHIVE)
_KEEPER_WORD = re.compile(f"{_ARCHIVE}|{_OTHER_KEEPER}")
_PARENT_BODY = re.compile(r"universi|college|institut")
_SOMETHING_ELSE = re.compile(
    r"\b(?:press|publish\w++|publications?|verlag|[ée]ditions|journal|bulletin|newsletter|review|quarterly|magazine"
    r"|vol|library of science|open library|online library|digital|internet archive|open archive|archive ouverte"
    r"|eprints?|repository|courtesy|scanned|digiti[sz]ed|original|from|by|gift|donated|formerly|purchased)\b"
)
_COLLECTION = re.compile(r"\b(?:fonds|papers|series|photographs|records(?! of)|(?<!special )collections?)\b")
_SHELF = re.compile(r"(?:box|folder|shelf|drawer|case|vol|volume|reel|carton|series|ms|mss)\b\W{0,3}\w{0,3}\d", re.I)
# ISIL and MARC codes: DE-1, DLC, CtY-BR.
_CODE = re.compile(r"\w{1,4}|[A-Za-z]{1,6}-[\w:/-]{1,11}|(?=\w*\d)\w++|(?=.+[A-Z])\w{5,8}", re.ASCII)
_PART_END = re.compile(r"[,;] |(?<=\w{4})\. ")
_NOT_OF_NAME = re.compile(r"\d|://|@")


def is_name(text: str) -> bool:
    """Whether the value of a field that is meant for the holder is a name, and no code, address or shelf."""
    if not text or len(text) > _MAX_LENGTH or text.startswith(("http://", "https://")) or is_shelf(text):
        return False
    return (" " in text or not _CODE.fullmatch(text)) and any(map(str.isalpha, text))


def is_shelf(text: str) -> bool:
    return _SHELF.match(text) is not None or text.isdigit()


def is_collection(text: str) -> bool:
    return _COLLECTION.search(text.lower()) is not None


def holder_in(location: str) -> str:
    """The holder's name in a location, which may also name a collection, or nothing but that."""
    if not is_collection(location):
        return keeper_in(location) or location
    parts = location.split(", ")
    places = [n for n, part in enumerate(parts) if is_collection(part)] or [0]
    after, before = ", ".join(parts[places[-1] + 1 :]), ", ".join(parts[: places[0]])
    return keeper_in(after) or keeper_in(before) or ""


def is_archive(name: str) -> bool:
    return _ARCHIVE_WORD.search(name.lower()) is not None


def keeper_in(text: str) -> str | None:
    """The archive, library or museum that a field of no set meaning names, less an address or a shelf mark."""
    return _keeper_in(text) if len(text) <= _MAX_LENGTH else None


@lru_cache(maxsize=1024)
def _keeper_in(text: str) -> str | None:
    if not _KEEPER_WORD.search(text.lower()):
        return None
    name = text
    if other := _NOT_OF_NAME.search(text):
        name, start = "", 0
        for end in _PART_END.finditer(text, 0, other.start()):
            part, start = text[start : end.start()].lower(), end.end()
            if _KEEPER_WORD.search(part) or _PARENT_BODY.search(part):
                name = text[: end.start()]
    lower = name.lower()
    is_keeper = _KEEPER_WORD.search(lower) and not _SOMETHING_ELSE.search(lower) and not is_collection(name)
    return name.rstrip(" .;,") if is_keeper else None
