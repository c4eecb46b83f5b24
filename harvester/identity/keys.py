"""The codes and ids of a finding aid's units, and which of them can show that two finding aids hold the same unit.

Any fonds may have a series "1" called "Correspondence". So a unit is known in another finding aid only by its title
together with a key, and the less the key says, the more the title must.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import orjson

from harvester.identity.signs import title_and_date_words, words
from harvester.identity.vocabulary import GENERIC_TITLE_WORDS
from nestor import Description

_TOKEN = re.compile(r"[^\W_]+")
# What stands before a number that starts again in every fonds, or before a running `id`.
_COUNTED = frozenset(
    """
    series subseries ser sub group subgroup section part box folder file item volume vol no nr num n ref id c component
    serie sottoserie sous busta b fasc fascicolo carton dossier boite teil band bd karton mappe doos map deel caja
    """.split()  # noqa: SIM905
)
_SIMPLE_COUNTER = re.compile(r"[ivx]{1,6}|\w|0*\d{1,4}|d\d+e\d+")
_LONG_NUMBER = 5
_MANY_PARTS = 8
_LONG_TITLE = 12


@dataclass(slots=True, eq=False)
class TreeUnit:
    id: str
    #: Its description as JSON.
    content: str
    source_id: str | None
    position: int
    parent: "TreeUnit | None" = None
    children: list["TreeUnit"] = field(default_factory=list)


class KeyedUnit(NamedTuple):
    unit: TreeUnit
    description: Description
    #: Its reference code, also with its ancestors' codes in front, and its ids and addresses. All are normalised.
    keys: set[str]
    #: The reference code of the top unit, and the words of the nearest repository that is named.
    top_code: str
    repository: frozenset[str]
    depth: int

    @property
    def title(self) -> str:
        """The words of its title, less any dates at the end. Dates stand in for a missing title."""
        title, dates = title_and_date_words(self.description)
        return " ".join(title or dates)

    def is_sure(self, key: str) -> bool:
        """Whether a unit of the same title with this key too can only be the same unit."""
        if is_counter(key) or not (title := self.title.split()):
            return False
        extends_top = bool(self.top_code) and key.startswith(f"{self.top_code} ")
        # A key that is made from the title says no more than that.
        ignored = () if extends_top else _COUNTED.union(title)
        parts = [each for each in words(key) if each not in ignored]
        numbers = [each.lstrip("0") for each in parts if each.isdecimal()]
        letters = [each for each in parts if not each.isdecimal()]
        digits = sum(map(len, numbers))
        if is_counter(" ".join(parts)):
            return False
        if extends_top and (letters or len(parts) > 2):
            return True
        if not all(map(is_counter, letters)) and (len(parts) > 2 or digits > 2):
            return True
        # A database's key, or a hash.
        if any(len(each) >= _LONG_NUMBER for each in numbers) or (letters and len(parts) >= _MANY_PARTS):
            return True
        # A short code such as "A 1" or "2.08.22" will do with a telling title. An outline's "1.2" never does.
        telling = " ".join(each for each in title if each not in GENERIC_TITLE_WORDS and not each.isdecimal())
        return bool(letters or extends_top or digits >= _LONG_NUMBER) and len(telling) >= _LONG_TITLE


def normalised(key: str) -> str:
    """The keys "MS 7/B" and "ms_7_b" are the same, since an `id` may not hold all that a reference code does."""
    return " ".join(_TOKEN.findall(key.casefold()))


def is_counter(key: str) -> bool:
    """Whether it is a mere small number, letter or Roman numeral, or an `id` that XSLT counted out."""
    return not key or _SIMPLE_COUNTER.fullmatch(key) is not None


def with_keys(top: TreeUnit) -> Iterator[KeyedUnit]:
    """The unit and all below it, in document order."""
    top_code = normalised(orjson.loads(top.content).get("reference_code", ""))
    stack = [(top, "", frozenset[str](), 0)]
    while stack:
        unit, full_code, repository, depth = stack.pop()
        description = orjson.loads(unit.content)
        keys = {normalised(unit.source_id)} if unit.source_id else set()
        if "reference_code" in description:
            code = normalised(description["reference_code"])
            is_full = not full_code or code.startswith((f"{top_code} ", f"{full_code} "))
            full_code = code if is_full else f"{full_code} {code}"
            keys.update((code, full_code))
        if "identifiers" in description:
            keys.update(normalised(each["text"]) for each in description["identifiers"])
        if "source_url" in description:
            keys.add(normalised(description["source_url"]))
        if "repository" in description:
            repository = frozenset(words(description["repository"][0]["text"]))
        yield KeyedUnit(unit, description, keys, top_code, repository, depth)
        if unit.children:
            stack += [(child, full_code, repository, depth + 1) for child in reversed(unit.children)]
