"""Three small OAI-PMH providers on loopback, which serve the samples as NS-M, INS-M and EAD."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit
from xml.sax.saxutils import escape

from harvester.formats import map_record
from harvester.xml.parsing import parse, serialise
from nestor import Description, Hierarchy, insm, nsm

MODELS = {"rossi": "NS-M", "harbour": "INS-M", "chorale": "EAD"}


def _record(identifier: str, specs: list[str], metadata: str) -> str:
    sets = "".join(f"<setSpec>{spec}</setSpec>" for spec in specs)
    header = f"<identifier>oai:demo.invalid:{identifier}</identifier><datestamp>2024-01-01</datestamp>{sets}"
    return f"<record><header>{header}</header><metadata>{metadata}</metadata></record>"


def _dublin_core(description: Description) -> str:
    values = [("title", description["title"]), ("type", description["level"])]
    values += [("identifier", description["reference_code"])]
    values += [("date", date["text"]) for date in description.get("dates", ())]
    values += [("description", note["text"]) for note in description.get("scope_note", ())]
    fields = "".join(f"<dc:{name}>{escape(value)}</dc:{name}>" for name, value in values)
    return f'<dc xmlns:dc="http://purl.org/dc/elements/1.1/">{fields}</dc>'


def _answers(name: str) -> dict[str, str]:
    xml = serialise(parse((Path(__file__).parent / "samples" / f"{name}.xml").read_bytes()))
    units = map_record(xml).units
    prefix, sets, records = "oai_ead", "", _record(name, [], xml.decode())
    if MODELS[name] != "EAD":
        parents = {unit.parent for unit in units}
        tree = Hierarchy({n: unit.parent for n, unit in enumerate(units) if n in parents})
        names = insm.encode(tree) if MODELS[name] == "INS-M" else {n: [s] for n, s in nsm.encode(tree).items()}
        prefix, records = "oai_dc", ""
        for n, unit in enumerate(units):
            title = escape(unit.description["title"])
            sets += "".join(f"<set><setSpec>{s}</setSpec><setName>{title}</setName></set>" for s in names.get(n, ()))
            identifier = names[n][0] if n in names else f"item-{n}"
            records += _record(identifier, names.get(n) or names[unit.parent or 0], _dublin_core(unit.description))
    return {
        "Identify": f"<repositoryName>{name}</repositoryName>",
        "ListMetadataFormats": f"<metadataFormat><metadataPrefix>{prefix}</metadataPrefix></metadataFormat>",
        "ListSets": sets,
        "ListRecords": records,
    }


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        address = urlsplit(self.path)
        verb = dict(parse_qsl(address.query))["verb"]
        answer = _answers(address.path.strip("/"))[verb]
        now = f"<responseDate>{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}</responseDate>"
        self.send_response(200)
        self.end_headers()
        self.wfile.write(f"<OAI-PMH>{now}<{verb}>{answer}</{verb}></OAI-PMH>".encode())

    def log_message(self, format: str, *args: object) -> None:
        """Requests are not worth showing."""


@contextmanager
def sample_providers() -> Iterator[dict[str, str]]:
    """Each provider's address."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield {name: f"http://127.0.0.1:{server.server_port}/{name}" for name in MODELS}
        finally:
            server.shutdown()
