"""Every recorded OAI-PMH response, replayed over HTTP, gives its records or its right error."""

import csv
import re

import pytest
from lxml import etree

from harvester import formats
from harvester.errors import OaiError
from harvester.harvesting.context import checked
from harvester.oai import Access, Client
from harvester.oai.client import Selection
from tests.support.provider import Reply

# Those with records that cannot be read, and why.
FAULTS = {
    "atom-docs/get-record-oai_dc.xml": "tag mismatch",
    "francearchives/empty_metadata.xml": "no metadata",
    "francearchives/no_archdesc.xml": "no <archdesc>",
    "francearchives/no_header.xml": "no identifier",
}


def tags(text, name):
    """Counted in the raw text, so that the parser under test is not its own judge."""
    return len(re.findall(rf"<(?:\w+:)?{name}[\s>]", text))


def read(client, verb, text):
    """How many things the response gave, and what is wrong with any."""
    if verb == "Identify":
        return len([client.identify().name]), []
    if verb == "ListMetadataFormats":
        return len(client.list_metadata_formats()), []
    if verb == "ListSets":
        return len(list(client.list_sets())), []
    if verb == "GetRecord":
        named = re.search(r"<identifier>\s*([^<\s]+)", text)
        records = [client.get_record(named[1] if named else "any", "any")]
    else:
        records = next(client.pages(verb, Selection("any"))).records
    if verb != "ListIdentifiers":
        records = [checked(record, is_file=False) for record in records]
        for record in records:
            if not record.fault and not record.header.deleted:
                assert formats.map_record(record.xml, include_internal=True).units[0].description["title"]
    return len(records), [record.fault for record in records if record.fault]


def test_every_response_gives_its_records_or_its_error(corpus, provider):
    with (corpus / "MANIFEST.tsv").open(encoding="utf-8") as file:
        statuses = {row["file"]: int(row["http_status"] or 200) for row in csv.DictReader(file, delimiter="\t")}
    found, expected, faults = {}, {}, {}
    for path in sorted((corpus / "oai").rglob("*.xml")):
        name = path.relative_to(corpus / "oai").as_posix()
        text = re.sub(r"(?s)<!--.*?-->", "", path.read_text("utf-8", "replace"))
        reply = Reply(path.read_bytes(), statuses[f"oai/{name}"])
        provider.fault = lambda asked, reply=reply: (
            provider.envelope("<ListSets/>") if "resumptionToken" in asked else reply
        )
        verb = re.search(r"<(?:\w+:)?(Identify|GetRecord|List(?:Sets|Records|Identifiers|MetadataFormats))\b", text)
        expected[name] = set(re.findall(r'<error\s+code="(\w+)"', text))
        if verb and not expected[name]:
            counted = {"Identify": "Identify", "ListSets": "set", "ListMetadataFormats": "metadataFormat"}
            expected[name] = tags(text, counted.get(verb[1], "header")) + (name == "francearchives/no_header.xml")
        with Client(provider.url, Access(retries=0)) as client:
            try:
                found[name], faults[name] = read(client, verb[1] if verb else "Identify", text)
            except OaiError as error:
                found[name] = error.codes
    assert len(found) > 150
    assert found == expected
    assert {name for name, each in faults.items() if each} == FAULTS.keys()
    assert all(FAULTS[name] in fault for name in FAULTS for fault in faults[name])


# For each source, the start of its records' own pages, and the holders that they name.
SOURCES = {
    "arxiv": ("http://arxiv.org/abs/", {None}),
    "contentdm-minnesota": (
        "http://cdm16022.contentdm.oclc.org/cdm/ref/",
        {"Iron Range Research Center", "Otter Tail County Historical Society"},
    ),
    "dspace-erasmus": ("http://hdl.handle.net/1765/", {None}),
    "dspace-mit": ("https://hdl.handle.net/1721.1/", {None}),
    "eprints": (r"http://(cogprints.org|researchonline.lshtm.ac.uk)/\d+/$", {None}),
    "zenodo": ("https://doi.org/10.5", {None}),
}


@pytest.mark.parametrize("source", SOURCES)
def test_every_record_leads_to_its_own_page_and_names_no_false_holder(corpus, source):
    page, holders = SOURCES[source]
    found = [
        formats.describe(next(metadata.iterchildren("*")))
        for path in (corpus / "oai" / source).glob("*.xml")
        for metadata in etree.parse(path, etree.XMLParser(recover=True)).iterfind("*/{*}record/{*}metadata")
    ]
    assert all(re.match(page, each["source_url"]) for each in found)
    # A record may come twice, but no page belongs to two works.
    assert len({each["source_url"] for each in found}) == len({(each["source_url"], each["title"]) for each in found})
    assert {each.get("holder", {}).get("name") for each in found} == holders
