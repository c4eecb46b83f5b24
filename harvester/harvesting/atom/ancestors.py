"""Finding the descriptions between a chosen series and its top-level description, which no header names."""

from harvester.harvesting.atom.descriptions import DUBLIN_CORE, list_below
from harvester.harvesting.atom.parents import Subtrees
from harvester.harvesting.context import HarvestContext
from harvester.harvesting.get_record import fetch
from harvester.oai import Client, Header
from harvester.store import atom
from harvester.store.atom import Listed


def between(context: HarvestContext, client: Client, chosen: Listed) -> list[Header]:
    """Moving a description dates it, so the known ones hold while neither they nor the series have been saved."""
    known: dict[str, Listed] = {}
    with context.store.read() as connection:
        parent = chosen.parent
        while parent and parent not in known and (rows := atom.listed(connection, context.provider.name, [parent])):
            known, parent = known | rows, rows[parent].parent
    if chosen.placement in ("sure", "likely") and not context.request.full:
        headers = _headers(client, list(known))
        if [each.datestamp for each in headers] == [each.datestamp for each in known.values()]:
            return headers
    return _headers(client, _search(client, chosen))


def _search(client: Client, chosen: Listed) -> list[str]:
    """A list without the series rules out all that it holds. Low numbers come first, as parents mostly have them."""
    subtrees, found = Subtrees(client), []
    ruled_out = {chosen.top, *list_below(client, chosen.identifier)}
    for candidate in sorted(list_below(client, chosen.top), key=lambda each: (len(each), each)):
        if candidate in ruled_out or not (below := subtrees.of(candidate, chosen.top)):
            continue
        if chosen.identifier in below:
            found.append(candidate)
        else:
            ruled_out |= below
    return found


def _headers(client: Client, identifiers: list[str]) -> list[Header]:
    fetched = (fetch(client, each, DUBLIN_CORE, retries=1) for each in identifiers)
    return [each.header for each in fetched if not each.fault and not each.header.deleted]
