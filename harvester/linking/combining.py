"""One description from the two that a whole and a part's own finding aid give of the same unit."""

from typing import Any

import orjson

from harvester.identity.keys import normalised
from harvester.store.sql import to_json

# A finding aid repeats these from its fonds, since it must stand alone.
_INHERITED = ("holder", "repository", "description_language", "languages")
_OF_THE_TITLE = ("title", "title_lang", "title_derived")


def combine(in_whole: str, in_part: str, fonds: dict[str, Any]) -> str:
    """All that either says, as JSON. Where there is room for one value only, it is the whole's."""
    if in_whole == in_part:
        return in_whole
    result, added = orjson.loads(in_whole), orjson.loads(in_part)
    added.pop("file", None)
    # Many exports call the top of every finding aid a fonds.
    if added.get("level") in ("fonds", "collection"):
        del added["level"]
    # Its header may spell the same institution in another way, which would make two holders of one.
    if "holder" in fonds and ("repository" in fonds or "repository" not in added):
        added.pop("holder", None)
    _settle_title(result, added)
    _settle_names(result, added)
    for name, value in added.items():
        if name not in result:
            if name not in _INHERITED or value != fonds.get(name):
                result[name] = value
        elif isinstance(value, list):
            result[name] = _union(name, result[name], value)
    if stated := [date for date in result.get("dates", ()) if not date.get("inferred")]:
        result["dates"] = stated
    return in_whole if result == orjson.loads(in_whole) else to_json(result)


def _settle_title(result: dict[str, Any], added: dict[str, Any]) -> None:
    theirs = {name: added.pop(name) for name in _OF_THE_TITLE if name in added}
    if theirs.get("title_derived"):
        return
    if result.pop("title_derived", False):
        result.update(theirs)
    elif normalised(theirs["title"]) != normalised(result["title"]):
        added.setdefault("other_titles", []).append({"text": theirs["title"]})


def _settle_names(result: dict[str, Any], added: dict[str, Any]) -> None:
    """A second reference code or page becomes an identifier, but a code with its ancestors' codes is the better one."""
    for name in ("reference_code", "source_url"):
        own, theirs = (normalised(each.get(name, "")) for each in (result, added))
        if not (own and theirs) or f" {own}".endswith(f" {theirs}"):
            continue
        if theirs.endswith(f" {own}"):
            result[name] = added[name]
        else:
            added.setdefault("identifiers", []).append({"text": added[name]})


def _union(name: str, own: list[dict[str, Any]], theirs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Of two values with the same words, the one that has more beside them, such as an authority's URI."""

    def wording(value: dict[str, Any]) -> tuple[str, str]:
        label = value.get("label", "") if name == "containers" else ""
        return label.casefold(), value["url"] if "url" in value else normalised(value["text"])

    values = list(own)
    places = {wording(value): n for n, value in enumerate(values)}
    for value in theirs:
        if (n := places.setdefault(wording(value), len(values))) == len(values):
            values.append(value)
        elif value.keys() > values[n].keys():
            values[n] = value
    return values
