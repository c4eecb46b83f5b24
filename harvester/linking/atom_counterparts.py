"""Pairing the components of an AtoM finding aid with their own Dublin Core records, which have their pages.

The EAD names neither those records nor their pages. So a pair must say something that nothing else in the fonds does.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from typing import TypeVar

from harvester import formats
from harvester.errors import UnreadableError
from harvester.formats.second_format import Received
from harvester.identity.keys import normalised
from harvester.identity.signs import is_year, words
from nestor import Description

K = TypeVar("K")


def pair(xml: bytes, received: Iterable[Received], *, include_internal: bool) -> dict[int, Received]:
    """By the index that a component has when it is mapped with this setting."""
    components: dict[int, list[Hashable]] = {}

    def note(index: int, unit: formats.Unit) -> None:
        components[index] = _names(unit.description)

    descriptions: dict[Received, list[Hashable]] = {}
    for each in received:
        with suppress(UnreadableError):
            if units := formats.map_record(each[0]).units:
                descriptions[each] = _names(units[0].description)
    try:
        formats.map_record(xml, include_internal=include_internal, on_component=note)
    except UnreadableError:
        return {}
    theirs = _by_unique_name(descriptions)
    pairs = {(index, theirs[name]) for name, index in _by_unique_name(components).items() if name in theirs}
    uses = Counter(side for both in pairs for side in both)
    return {index: record for index, record in pairs if uses[index] == uses[record] == 1}


def _names(description: Description) -> list[Hashable]:
    """The title: alone, and with the code, the years or the scope note. Only EAD has the ancestors' codes."""
    title = normalised(description["title"])
    code = normalised(description.get("reference_code", "")).rpartition(" ")[2]
    dates = " ".join(each["text"] for each in description.get("dates", ()) if not each.get("inferred"))
    years = frozenset(filter(is_year, words(dates)))
    scope = hash(normalised(" ".join(each["text"] for each in description.get("scope_note", ()))))
    return [title, (title, code), (title, years), (title, code, years), (title, scope)]


def _by_unique_name(named: Mapping[K, list[Hashable]]) -> dict[Hashable, K]:
    counts = Counter(name for names in named.values() for name in names)
    return {name: key for key, names in named.items() for name in names if counts[name] == 1}
