"""The components that a whole withholds. A part's own finding aid may be older, and have them unmarked."""

from collections import Counter
from typing import NamedTuple

import orjson
from sqlalchemy import Connection

from harvester import formats
from harvester.errors import UnreadableError
from harvester.formats import internal
from harvester.identity.keys import TreeUnit, normalised
from harvester.store import merged, records
from nestor import Description


class _Name(NamedTuple):
    title: str
    code: str


class Withheld:
    """Those of one finding aid, by the title of their parent. The nodes have no trace of them, so its XML is read."""

    def __init__(self, connection: Connection, record_key: int, stored: list[merged.StoredUnit]) -> None:
        self._below: dict[str, list[_Name]] = {}
        [record] = records.load(connection, [record_key])
        if b"audience" not in record.xml and not internal.may_have_drafts(record.xml):
            return
        public = {each.own.id: _name(orjson.loads(each.own.description)) for each in stored}
        parents = {each.own.id: public.get(each.own.parent_id or "") for each in stored}
        shown = Counter((parent.title, public[each]) for each, parent in parents.items() if parent)
        for parent_title, name in _components(record.xml) - shown:
            self._below.setdefault(parent_title, []).append(name)

    def has(self, unit: TreeUnit, parent: TreeUnit) -> bool:
        """Whether it withholds, below `parent`, a unit with this one's code, or with its title and no other code."""
        if not self._below:
            return False
        own = _name(orjson.loads(unit.content))
        return any(_is_same(own, each) for each in self._below.get(_name(orjson.loads(parent.content)).title, ()))


def _components(xml: bytes) -> Counter[tuple[str, _Name]]:
    units: dict[int, tuple[int | None, _Name]] = {}

    def note(index: int, unit: formats.Unit) -> None:
        units[index] = unit.parent, _name(unit.description)

    try:
        note(0, formats.map_record(xml, include_internal=True, on_component=note).units[0])
    except UnreadableError:
        return Counter()
    return Counter((units[parent][1].title, name) for parent, name in units.values() if parent is not None)


def _name(description: Description) -> _Name:
    return _Name(normalised(description["title"]), normalised(description.get("reference_code", "")))


def _is_same(one: _Name, other: _Name) -> bool:
    """A code may lack its ancestors' codes."""
    if one.code and other.code:
        shorter, longer = sorted((one.code, other.code), key=len)
        return shorter == longer or (one.title == other.title and longer.endswith(f" {shorter}"))
    return one.title == other.title
