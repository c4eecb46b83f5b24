"""Asking AtoM for a fonds' cached EAD, and telling whether that cache is still kept up."""

from collections.abc import Sequence

from harvester import formats
from harvester.errors import OaiError, SourceError
from harvester.harvesting.atom.descriptions import DUBLIN_CORE, list_below
from harvester.harvesting.get_record import fetch
from harvester.harvesting.listing.parts import FINAL_ERRORS
from harvester.harvesting.shrinkage import top_entry
from harvester.identity.signs import signs_of
from harvester.oai import Client, Header, Record
from harvester.oai.client import Selection
from harvester.store.atom import Fonds, Listed

_COMPARED_TITLES = 3


def ask_for_ead(client: Client, top: str, prefix: str) -> Record | None:
    """None if it is not cached. A record with a `fault` if that is not known."""
    try:
        found = _ask(client, top, prefix)
    except FINAL_ERRORS:
        raise
    except SourceError as error:
        return None if _is_uncached(error) else Record(Header(top), fault=str(error).rstrip("."))
    record = next((each for each in found if each.header.identifier == top and not each.header.deleted), None)
    return record if record and (record.fault or formats.is_finding_aid(record.xml)) else None


def _ask(client: Client, top: str, prefix: str) -> list[Record]:
    try:
        return [client.get_record(top, prefix)]
    except SourceError as error:
        if isinstance(error, FINAL_ERRORS) or _is_uncached(error):
            raise
    page = next(client.pages("ListRecords", Selection(prefix, top), is_trial=True))
    client.repairs += page.repairs
    return page.records


def _is_uncached(error: SourceError) -> bool:
    return isinstance(error, OaiError) and "cannotDisseminateFormat" in error.codes


def misses_change(client: Client, fonds: Fonds, members: Sequence[Listed], xml: bytes) -> bool:
    """Whether an EAD that has stayed the same, though its fonds has not, plainly differs from the descriptions."""
    units = formats.map_record(xml).units
    # The survey may merely have skipped a description, so the fonds is listed once more by itself.
    if fonds.change == "members" and len(units) != len(members) and len(units) != len(list_below(client, fonds.top)):
        return True
    titles = {0, *(signs_of(unit.description, None).title for unit in units)}
    newest = max(each.datestamp for each in members)
    for each in [each for each in members if each.datestamp == newest][:_COMPARED_TITLES]:
        record = fetch(client, each.identifier, DUBLIN_CORE, retries=1)
        if record.xml and not record.fault and top_entry(record.xml).signs.title not in titles:
            return True
    return False
