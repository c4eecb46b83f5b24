"""The names that a record goes by, and those by which it refers to its parent."""

import re
from collections.abc import Iterable

from sqlalchemy import Connection

from harvester.config.options import Provider
from harvester.errors import UnreadableError
from harvester.formats import internal
from harvester.formats.second_format import map_top
from harvester.linking.detection import ARCHIVESSPACE_RECORD
from harvester.linking.second_format import load_counterparts
from harvester.store import records
from harvester.store.aliases import CODE, OAI_IDENTIFIER, TITLE, Names
from harvester.xml.parsing import parse
from nestor import Description

_WEB = ("http://", "https://")
# Omeka S shows an item in each of its sites and in its API, and a link may name any of these.
_OMEKA_ITEM = re.compile(r"/(?:s/[^/]+/item|api/items)/(\d+)/?$")


def read_names(connection: Connection, provider: Provider, keys: list[int], structure: str) -> dict[int, Names]:
    names = {}
    loaded = records.load(connection, keys)
    seconds = load_counterparts(connection, loaded)
    for record in loaded:
        try:
            top = map_top(record.xml, seconds.get(record.key), include_internal=provider.include_internal)
        except UnreadableError:
            continue
        if not top:
            names[record.key] = Names({}, [])
        elif structure == "archivesspace":
            names[record.key] = _archivesspace_names(record.identifier, top.description)
        else:
            names[record.key] = _names(record.identifier, top.description, record.xml, provider)
    return names


def _names(identifier: str, description: Description, xml: bytes, provider: Provider) -> Names:
    own = dict.fromkeys([description["title"], identifier.rpartition(":")[2]], TITLE)
    own |= dict.fromkeys(_normalised([*_codes(description), description.get("source_url")]), CODE)
    own[identifier] = OAI_IDENTIFIER
    # Simple Dublin Core cannot say what kind of relation it means, so the operator must opt in.
    trusts_any_relation = provider.structure == "relations"
    parents = _references(description, "part_of")
    if not parents and trusts_any_relation:
        parents = _references(description, "relations")
    if parents:
        return Names(own, _normalised(parents))
    links = _untyped_links(xml, provider.include_internal)
    return Names(own, _normalised(links), are_untyped=not trusts_any_relation)


def _untyped_links(xml: bytes, include_internal: bool) -> list[str]:
    """Omeka S writes any relation, `isPartOf` too, as a MODS `relatedItem` with no type and a URL for a title."""
    if not records.UNTYPED_LINK.search(xml):
        return []
    root = parse(xml)
    if not include_internal:
        internal.strip(root)
    items = [item for item in root.iterfind("{*}relatedItem") if not item.get("type") and not item.get("otherType")]
    texts = (
        item.findtext(path, "").strip() for item in items for path in ("{*}titleInfo/{*}title", "{*}location/{*}url")
    )
    return list(dict.fromkeys(text for text in texts if text.startswith(_WEB)))


def _archivesspace_names(identifier: str, description: Description) -> Names:
    """A component names its collection as "title, identifier".

    In MODS a collection has no identifier. It then goes by its title, which holds only within its repository.
    """
    kind = ARCHIVESSPACE_RECORD.search(identifier)
    repository = identifier.rpartition("/repositories/")[2].partition("/")[0]
    if kind and kind[1] == "archival_objects":
        labels = (_references(description, "part_of") or _references(description, "relations"))[-1:]
        titles = [f"{repository}\0{label.rpartition(', ')[0]}" for label in labels if ", " in label]
        return Names({}, labels + titles)
    title, codes = description["title"], _codes(description)
    own = {f"{title}, {code}": CODE for code in codes}
    if all(code.startswith(_WEB) for code in codes):
        own[f"{repository}\0{title}"] = TITLE
    return Names(own, [])


def _codes(description: Description) -> list[str]:
    codes = [description.get("reference_code"), *(each["text"] for each in description.get("identifiers", ()))]
    return list(filter(None, codes))


def _references(description: Description, field: str) -> list[str]:
    values = description.get("part_of", ()) if field == "part_of" else description.get("relations", ())
    return [name for value in values for name in dict.fromkeys([value.get("uri"), value["text"]]) if name]


def _normalised(names: Iterable[str | None]) -> list[str]:
    return [_OMEKA_ITEM.sub(r"/api/items/\1", name) if name.startswith(_WEB) else name for name in names if name]
