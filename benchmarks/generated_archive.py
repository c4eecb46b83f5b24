"""A provider of seeded records, in a process of its own. Its pages are made beforehand, so that it costs little.

A fonds has 10 series, a series 10 files, and a file 100 items. The words' frequencies follow Zipf's law.
"""

import random
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import accumulate, product
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

PAGE = 500
CHANGES = 100
_DC = (
    '<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/">'
)
_FIXED = {
    "Identify": "<repositoryName>Benchmark</repositoryName><protocolVersion>2.0</protocolVersion>"
    "<deletedRecord>persistent</deletedRecord><granularity>YYYY-MM-DDThh:mm:ssZ</granularity>",
    "ListMetadataFormats": "<metadataFormat><metadataPrefix>oai_dc</metadataPrefix></metadataFormat>",
}


@cache
def vocabulary() -> tuple[list[str], list[float]]:
    """50,000 words, the most frequent first, and their cumulative weights."""
    syllables = [consonant + vowel for consonant in "bcdfglmnprstv" for vowel in "aeiou"]
    words = random.Random(0).sample(["".join(each) for each in product(syllables, repeat=3)], 50_000)
    return words, list(accumulate(1 / (rank + 2) for rank in range(len(words))))


def phrase(rng: random.Random, length: int) -> str:
    words, weights = vocabulary()
    return " ".join(rng.choices(words, cum_weights=weights, k=length)).capitalize()


def record(n: int, specs: list[str], rng: random.Random, name: object = None) -> str:
    year = rng.randrange(1700, 2000)
    fields = [
        ("title", phrase(rng, rng.randint(2, 7))),
        ("creator", phrase(random.Random(rng.randrange(5000)), 2)),
        ("subject", phrase(rng, 1)),
        ("subject", phrase(rng, 1)),
        ("description", phrase(rng, rng.randint(25, 55)) + "."),
        ("date", rng.choice([f"{year}", f"{year}-{year + 9}", f"c. {year}"])),
        ("type", "item"),
        ("identifier", f"B/{n // 10_000}/{n % 10_000}"),
        ("identifier", f"https://archive.example/records/{n}"),
        ("language", rng.choice(["eng", "ita", "fre"])),
    ]
    sets = "".join(f"<setSpec>{spec}</setSpec>" for spec in specs)
    header = (
        f"<identifier>oai:archive.example:{name or n}</identifier><datestamp>2020-01-01T00:00:00Z</datestamp>{sets}"
    )
    metadata = "".join(f"<dc:{name}>{text}</dc:{name}>" for name, text in fields)
    return f"<record><header>{header}</header><metadata>{_DC}{metadata}</oai_dc:dc></metadata></record>"


def write_list(folder: Path, verb: str, items: Iterator[str], count: int, size: int = PAGE) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for start in range(0, count, size):
        page = "".join(next(items) for _ in range(min(size, count - start)))
        token = start + size if start + size < count else ""
        (folder / f"{verb}-{start}").write_text(
            f'{page}<resumptionToken completeListSize="{count}">{token}</resumptionToken>'
        )


def write_sets(folder: Path, names: dict[str, str]) -> None:
    listed = (f"<set><setSpec>{spec}</setSpec><setName>{name}</setName></set>" for spec, name in names.items())
    write_list(folder, "ListSets", listed, len(names))


def write_archive(folder: Path, count: int, *, page_size: int = PAGE, uuids: bool = False) -> None:
    def numbered(n: int) -> str:
        return record(n, [spec(n)], rng, uuids and uuid.uuid5(uuid.NAMESPACE_OID, str(n)))

    def spec(n: int) -> str:
        return f"f{n // 10_000}:s{n // 1000 % 10}:u{n // 100 % 10}"

    if (folder / "changes-0").exists():
        return
    rng = random.Random(1)
    paths = [spec(n).split(":") for n in range(0, count, 100)]
    write_sets(folder, {":".join(path[:depth]): phrase(rng, 3) for path in paths for depth in (1, 2, 3)})
    write_list(folder, "ListRecords", map(numbered, range(count)), count, page_size)
    changed = map(numbered, range(0, count, count // CHANGES))
    write_list(folder, "changes", changed, CHANGES)


@contextmanager
def serving(folder: Path, *, delay: float = 0) -> Iterator[str]:
    """Gives its URL. A page of records takes `delay` seconds, and a list with `from` gives the changes."""
    with subprocess.Popen([sys.executable, __file__, folder, str(delay)], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield process.stdout.readline().strip()
        finally:
            process.kill()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        asked = dict(parse_qsl(urlsplit(self.path).query))
        verb = asked["verb"]
        time.sleep(float(sys.argv[2]) * (verb == "ListRecords"))
        name = f"{'changes' if 'from' in asked else verb}-{asked.get('resumptionToken', 0)}"
        content = _FIXED[verb].encode() if verb in _FIXED else Path(sys.argv[1], name).read_bytes()
        date = f"<responseDate>{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}</responseDate>"
        start = f'<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/">{date}<request>here</request><{verb}>'
        body = start.encode() + content + f"</{verb}></OAI-PMH>".encode()
        self.send_response(200)
        self.send_header("Content-Type", "text/xml; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object) -> None:
        pass


if __name__ == "__main__":
    ThreadingHTTPServer.request_queue_size = 128
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        print(f"http://127.0.0.1:{server.server_port}/oai", flush=True)
        server.serve_forever()
