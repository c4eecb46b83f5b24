"""Recognising the units of a tree that has come in another format, by the little that all formats say alike."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import orjson

from harvester.identity.entries import Entry, below
from harvester.identity.keys import normalised
from harvester.identity.matching import match
from harvester.identity.signs import is_year, words


class FormatUnit(NamedTuple):
    id: str
    #: A parent that is not among the units stands for the top.
    parent_id: str | None
    #: Its description as JSON.
    content: str


def same_units(olds: Sequence[FormatUnit], news: Sequence[FormatUnit]) -> dict[str, str]:
    """For the id of each new unit that is plainly an old one, the old one's id."""
    (old_root, old_ids), (new_root, new_ids) = _tree(olds), _tree(news)
    match(old_root, new_root)
    doubtful = _twins(old_root) | _twins(new_root)
    return {
        node_id: old_ids[entry.partner]
        for entry, node_id in new_ids.items()
        if entry.partner in old_ids and doubtful.isdisjoint((entry, entry.partner))
    }


def _tree(units: Sequence[FormatUnit]) -> tuple[Entry, dict[Entry, str]]:
    """Siblings are sorted, since the two formats need not have the same order."""
    entries = {unit.id: Entry.of(_in_common(unit.content), None) for unit in units}
    root = Entry()
    for unit in sorted(units, key=lambda unit: entries[unit.id].content or ""):
        entries.get(unit.parent_id or "", root).add(entries[unit.id])
    return root, {entry: node_id for node_id, entry in entries.items()}


def _in_common(content: str) -> str:
    """The title, the years, the words of the scope note, and the code without the ancestors' codes."""
    description = orjson.loads(content)
    kept: dict[str, Any] = {"title": description["title"]}
    if description.get("title_derived"):
        kept = {"title": "", "title_derived": True}
    stated = " ".join(each["text"] for each in description.get("dates", ()) if not each.get("inferred"))
    if years := sorted(set(filter(is_year, words(stated)))):
        kept["dates"] = [{"text": "-".join(years)}]
    if scope := words(" ".join(each["text"] for each in description.get("scope_note", ()))):
        kept["scope_note"] = [{"text": " ".join(scope)}]
    if code := normalised(description.get("reference_code", "")):
        kept["reference_code"] = code.rpartition(" ")[2]
    return orjson.dumps(kept).decode()


def _twins(root: Entry) -> set[Entry]:
    """The siblings that only their order could tell apart, with all below them."""
    entries = below(root)
    counts = Counter((each.parent, each.subtree, each.signs.code) for each in entries)
    twins: set[Entry] = set()
    for each in entries:
        if each.parent in twins or counts[each.parent, each.subtree, each.signs.code] > 1:
            twins.add(each)
    return twins
