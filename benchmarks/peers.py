"""What the product is compared with. Each is run as `python peers.py NAME SOURCE`, and prints how much it read."""

import sys
from pathlib import Path


def sickle(url: str) -> int:
    """Sickle, with each record's XML and fields written to SQLite, and a commit for each page."""
    import json
    import sqlite3

    from sickle import Sickle

    database = sqlite3.connect("sickle.db")
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("CREATE TABLE records (identifier TEXT PRIMARY KEY, datestamp, sets, xml, fields)")
    count = 0
    for count, record in enumerate(Sickle(url).ListRecords(metadataPrefix="oai_dc"), 1):
        header = record.header
        row = header.identifier, header.datestamp, json.dumps(header.setSpecs), record.raw, json.dumps(record.metadata)
        database.execute("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?, ?)", row)
        if count % 500 == 0:
            database.commit()
    database.commit()
    return count


def scythe(url: str) -> int:
    from oaipmh_scythe import Scythe

    with Scythe(url) as client:
        return sum(1 for _ in client.list_records(metadata_prefix="oai_dc"))


def floor(url: str) -> int:
    """Fetching and parsing, and nothing else."""
    import httpx
    from lxml import etree

    count, arguments = 0, {"metadataPrefix": "oai_dc"}
    with httpx.Client(trust_env=False) as client:
        while all(arguments.values()):
            page = etree.fromstring(client.get(url, params={"verb": "ListRecords", **arguments}).content)[-1]
            count += len(page) - 1
            arguments = {"resumptionToken": page[-1].text or ""}
    return count


def parse(folder: str) -> int:
    from contextlib import suppress

    from lxml import etree

    parser, count = etree.XMLParser(resolve_entities=False, no_network=True, huge_tree=True), 0
    for path in Path(folder).rglob("*.xml"):
        with suppress(etree.XMLSyntaxError):
            etree.parse(path, parser)
            count += 1
    return count


if __name__ == "__main__":
    print({each.__name__: each for each in (sickle, scythe, floor, parse)}[sys.argv[1]](sys.argv[2]))
