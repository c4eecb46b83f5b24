"""Boxes, folders and other containers as terms of the index, so that "box 12" does not find folder 12 of box 3."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from indexer.analysis import words
from nestor.record import Text

_NAMES = {
    "box": "box boxes scatola busta boite carton karton kasten schachtel doos caja",
    "folder": "folder folders fascicolo cartella chemise mappe omslag carpeta",
    "volume": "volume volumes vol band deel tomo volumen",
    "reel": "reel reels bobina bobine rolle rollo",
    "drawer": "drawer drawers",
}
#: From each word for a common kind of container to its English one.
KINDS = {name: kind for kind, names in _NAMES.items() for name in names.split()}
_RANGE = re.compile(r"(\d{1,5})\s*[-–]\s*(\d{1,5})", re.ASCII)
_MAX_RANGE = 100
_MAX_LENGTH = 60


def term(kind: str, number: Sequence[str]) -> str:
    """The term of one container.

    >>> term("scatola", ["012"])
    'box=12'
    """
    return f"{KINDS.get(kind, kind)}={'.'.join(part.lstrip('0') or '0' for part in number)}"


def terms(containers: Iterable[Text]) -> list[str]:
    return [each for value in containers for each in _terms(value.get("label", ""), value["text"])]


@lru_cache(maxsize=4096)
def _terms(label: str, text: str) -> tuple[str, ...]:
    names = words(label[:_MAX_LENGTH])
    kinds = [name for name in names if name in KINDS] or names[-1:]
    if not kinds or len(text) > _MAX_LENGTH:
        return ()
    # A "box-folder" is written "12:3" or "12/3".
    if len(kinds) == 2 and len(halves := re.split(r"\s*[:/.]\s*|\s+", text, maxsplit=1)) == 2:
        return tuple(each for kind, half in zip(kinds, halves, strict=True) for each in _terms(kind, half))
    numbers = [words(text)]
    for part in re.split(r"[,;]", text):
        ends = _RANGE.fullmatch(part.strip())
        if ends and 0 < int(ends[2]) - int(ends[1]) <= _MAX_RANGE:
            numbers += [[str(number)] for number in range(int(ends[1]), int(ends[2]) + 1)]
        else:
            numbers.append(words(part))
    numbers = [[word for word in number if word not in KINDS] for number in numbers]
    return tuple(dict.fromkeys(term(kinds[0], number) for number in numbers if number))
