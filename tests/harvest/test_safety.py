import gzip
import time
import tracemalloc

import pytest

from harvester.oai.transport import basic_auth
from tests.harvest.test_faulty_responses import on_pages
from tests.support.archives import as_ead, unit
from tests.support.provider import Reply, dc

SECRET = "s3cret-value"
LAUGHS = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))


def doctypes(local, remote):
    return [
        f'[<!ENTITY x SYSTEM "{local}">]',
        f'[<!ENTITY x SYSTEM "{remote}">]',
        f'SYSTEM "{remote}" [<!ENTITY x "">]',
        f'[<!ENTITY % p SYSTEM "{remote}"> %p; <!ENTITY x "">]',
        f'[<!ENTITY % p SYSTEM "{local}.dtd"> %p; <!ENTITY x "">]',
    ]


@pytest.mark.parametrize("kind", range(5))
def test_nothing_outside_a_document_is_read(home, folder, served, make_provider, tmp_path, kind):
    (tmp_path / "private").write_text("PRIVATE")
    (tmp_path / "private.dtd").write_text('<!ENTITY x "PRIVATE">')
    listener = make_provider()
    doctype = doctypes((tmp_path / "private").as_uri(), f"{listener.url}?verb=Identify")[kind]
    (folder / "a.xml").write_text(f"<!DOCTYPE ead {doctype}>" + as_ead(unit("Fonds HERE")).replace("HERE", "&x;"))
    on_pages(
        served,
        lambda r: r.replace("<OAI-PMH", f"<!DOCTYPE OAI-PMH {doctype}><OAI-PMH").replace("Record 1<", "Record &x;<"),
    )
    home.configure("files", folder).ok("harvest")
    assert len(home.dump()) == 13
    assert "PRIVATE" not in home.ok("dump").out
    assert listener.requests == []


@pytest.mark.parametrize(
    ("xml", "reason"),
    [
        (
            f"<!DOCTYPE ead [{LAUGHS}]>" + as_ead(unit("HERE")).replace("HERE", "&e12;"),
            "entities expand too far",
        ),
        (as_ead(unit("Deep", more="<p>" * 3000 + "</p>" * 3000)), "deeper than 2048"),
        (as_ead(unit("Deep", more="<c>" * 1000 + "</c>" * 1000)), "limit of 1000 levels"),
        (as_ead(unit("Large", more=" " * 2**20)), "limit of 1 MB"),
    ],
    ids=["entities", "XML depth", "tree depth", "size"],
)
def test_a_file_beyond_a_limit_is_refused_and_the_others_are_read(home, folder, xml, reason):
    (folder / "bad.xml").write_text(xml)
    (folder / "good.xml").write_text(as_ead(unit("Good", more="<c>" * 999 + "</c>" * 999)))
    assert home.configure(max_megabytes=1).harvest("--no-index")["nodes"] == 1000
    assert reason in home.status()["set_aside"][0]["reason"]


@pytest.mark.parametrize(
    ("identifier", "metadata", "sets", "reason"),
    [
        ("oai:test:deep", "<a>" * 3000 + "</a>" * 3000, [], "deeper than 2048"),
        ("oai:test:sets", dc("Deep"), [":".join("a" * 2000)], "limit of 1000 levels"),
        ("oai:test:" + "x" * 40_000, dc("Long"), [], "identifier is longer than the limit"),
    ],
    ids=["XML depth", "tree depth", "identifier"],
)
def test_a_record_beyond_a_limit_is_refused_and_the_others_are_read(home, served, identifier, metadata, sets, reason):
    served.put(identifier, metadata, sets)
    assert home.harvest()["added"] == 12
    assert reason in home.status()["set_aside"][0]["reason"]


def test_a_response_that_inflates_beyond_the_limit_is_refused_in_bounded_memory(home, served):
    home.configure(max_megabytes=2).harvest()
    bomb = gzip.compress(b" " * 200 * 2**20, 1)
    on_pages(served, lambda reply: Reply(bomb))
    tracemalloc.start()
    report = home.harvest(status=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "limit of 2 MB" in report["errors"][0]
    assert peak < 20 * 2**20


@pytest.mark.parametrize(
    ("setting", "header", "value"),
    [
        ({"username": "me", "password_env": "THE_SECRET"}, "Authorization", basic_auth("me", SECRET)),
        ({"key_env": "THE_SECRET"}, "X-OAI-API-Key", SECRET),
        ({"key_env": "THE_SECRET", "key_header": "Api-Token"}, "Api-Token", SECRET),
    ],
)
def test_credentials_go_to_their_own_host_only_and_are_never_shown(home, served, make_provider, setting, header, value):
    home.variables |= {"THE_SECRET": SECRET, "NESTOR_DEBUG": "1"}
    front = make_provider()
    front.fault = lambda asked: Reply(status=302, headers={"Location": f"{served.url}?{asked.query}"})
    outputs = [home.configure(source=front, **setting).ok("harvest")]
    assert {asked.headers[header] for asked in front.requests} == {value}
    assert {asked.headers[header] for asked in served.requests} == {None}
    front.fault = lambda asked: Reply(status=401)
    outputs += [home.run("harvest"), home.run("status", "--json")]
    assert "check its credentials" in outputs[1].err
    written = b"".join(path.read_bytes() for path in home.folder.rglob("*") if path.is_file())
    for text in (SECRET, value):
        assert text not in str(outputs)
        assert text.encode() not in written


@pytest.mark.parametrize("key", ["line\nbreak-s3cret", "nön-ascii-s3cret", None])
def test_a_key_that_is_missing_or_illegal_fails_without_being_shown(home, served, key):
    home.variables |= {"THE_KEY": key} if key else {}
    report = home.configure(key_env="THE_KEY").harvest(status=1)
    assert "s3cret" not in str(report)
    assert served.requests == []


def test_requests_say_who_sends_them(home, served):
    home.variables["NESTOR_CONTACT"] = "operator@aggregator.example"
    home.harvest()
    headers = served.requests[-1].headers
    assert headers["User-Agent"].startswith("nestor-aggregator/")
    assert (headers["From"], headers["Accept-Encoding"]) == ("operator@aggregator.example", "gzip, identity")


def test_a_rate_limit_spaces_the_requests(home, served):
    times = []
    served.fault = lambda asked: times.append(time.monotonic())
    start = time.monotonic()
    home.configure(requests_per_second=10).harvest()
    assert len(times) == 6
    assert times[-1] - start >= 0.5
