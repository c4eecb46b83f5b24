"""Faults in a response's bytes and in HTTP."""

import gzip
import time
import zlib
from itertools import count

import pytest

from tests.support.home import counts
from tests.support.provider import Reply, dc


def on_pages(provider, change, *, offset=None, times=None):
    """Pass the right answer to ListRecords through `change`: on one page or all, some times or always."""
    calls = count()

    def fault(asked):
        if asked.verb == "ListRecords" and offset in (None, asked.offset) and (times is None or next(calls) < times):
            return change(provider.answer(asked))
        return None

    provider.fault = fault


def without_fallback(provider):
    fault = provider.fault
    provider.fault = lambda asked: Reply(status=500) if asked.verb == "ListIdentifiers" else fault(asked)


@pytest.mark.parametrize(
    ("written", "read", "repair"),
    [
        pytest.param(b"a\x1ab", "a\ufffdb", "forbidden character", id="control-character"),
        pytest.param(b"a\xef\xbf\xbeb", "a\ufffdb", "forbidden character", id="noncharacter"),
        pytest.param(b"a&#26;&#233;&#xB;b", "a\ufffdé b", "forbidden character", id="character-reference"),
        pytest.param(b"a&#55357;&#56832;", "a😀", "forbidden character", id="surrogates"),
        pytest.param(b"<![CDATA[&#26; & \x00]]>", "&#26; & \ufffd", "forbidden character", id="cdata"),
        pytest.param(b"caf\xe9 \xc5\x81\xc3\xb3d\xc5\xba", "caf\ufffd Łódź", "invalid byte", id="invalid-byte"),
        pytest.param(b"R&D & co &amp; more", "R&D & co & more", "unescaped character", id="bare-ampersand"),
        pytest.param(b"a < b &foo; ]]>", "a < b &foo; ]]>", "unescaped character", id="other-bare-markup"),
        pytest.param(b"caf&eacute;&nbsp;&lt;", "café <", "HTML entity", id="html-entities"),
        pytest.param(b'<?xml version="1.0"?>a', "a", "inner declaration", id="declaration"),
        pytest.param(b"<x:i>a</x:i>", "a", "undeclared prefix", id="prefix"),
        pytest.param(b'<i xmlns=" urn:a b">a</i>', "a", "namespace", id="namespace"),
    ],
)
def test_a_repair_is_narrow_and_counted(home, served, written, read, repair):
    served.put("oai:test:8", dc("Œuvre & <more>"))
    on_pages(served, lambda reply: reply.replace("Record 7", written))
    report = home.harvest()
    assert home.titles() == served.titles() | {"oai:test:7": read, "oai:test:8": "Œuvre & <more>"}
    assert list(report["repairs"]) == [repair]


@pytest.mark.parametrize(
    ("encoding", "declared", "content_type"),
    [
        ("utf-8", "UTF-8", "text/xml"),
        ("utf-8", "UTF-8", "text/xml; charset=ISO-8859-1"),
        ("utf-8", "ISO-8859-1", "text/xml"),
        ("cp1252", "ISO-8859-1", "text/xml; charset=utf-8"),
        ("cp1252", "UTF-8", "text/xml; charset=windows-1252"),
        ("utf-16", "UTF-16", "text/xml"),
    ],
)
def test_the_bytes_decide_the_encoding(home, served, encoding, declared, content_type):
    served.put("oai:test:7", dc("L’œuvre à Genève"))

    def recode(reply):
        return Reply(
            reply.body.decode().replace("UTF-8", declared).encode(encoding),
            headers={"Content-Type": content_type},
        )

    on_pages(served, recode)
    home.harvest()
    assert home.titles() == served.titles()


@pytest.mark.parametrize(
    ("before", "after", "repairs"),
    [
        (b"<br /><b>Warning</b>: a & b in <i>oai.php</i>\n", b"", 3),
        (b"\n\n ", b"", 0),
        (b"", b"Notice: done", 3),
    ],
)
def test_text_around_the_document_is_skipped(home, served, before, after, repairs):
    on_pages(served, lambda reply: Reply(before + reply.body + after))
    assert sum(home.harvest()["repairs"].values()) == repairs
    assert home.titles() == served.titles()


@pytest.mark.parametrize(
    ("body", "shown"),
    [(b"", "an empty body"), (b"<html><body>Down for maintenance</body></html>", "Down for maintenance")],
)
def test_what_is_not_oai_pmh_is_a_failure_and_never_an_empty_list(home, served, body, shown):
    home.harvest()
    served.fault = lambda asked: Reply(body) if asked.verb.startswith("List") and asked.verb != "ListSets" else None
    assert shown in home.harvest("--full", status=1)["errors"][0]
    assert home.titles() == served.titles()


@pytest.mark.parametrize(
    "cut",
    [
        lambda reply: Reply(reply.body, cut_at=900),
        lambda reply: Reply(reply.body.split(b"<resumptionToken")[0]),
    ],
)
@pytest.mark.parametrize(("times", "status", "stored"), [(2, 0, 12), (None, 1, 5)])
def test_a_page_that_stops_short_is_retried_and_never_taken_for_the_last(home, served, cut, times, status, stored):
    on_pages(served, cut, offset=5, times=times)
    without_fallback(served)
    assert home.harvest(status=status)["added"] == stored


def test_the_envelope_may_use_a_prefix_and_the_payload_the_same_names(home, served):
    served.put(
        "oai:test:7",
        dc("Record 7").replace("</oai_dc:dc>", "<resumptionToken>x</resumptionToken><record/></oai_dc:dc>"),
    )

    def prefix(reply):
        for name in ("OAI-PMH", "ListRecords", "header", "identifier", "metadata"):
            reply.replace(f"<{name}", f"<oai:{name}").replace(f"</{name}>", f"</oai:{name}>")
        return reply.replace("<oai:OAI-PMH", '<oai:OAI-PMH xmlns:oai="http://www.openarchives.org/OAI/2.0/"')

    on_pages(served, prefix)
    assert counts(home.harvest()) == {"added": 12}


@pytest.mark.parametrize(("metadata", "reason"), [("", "no metadata"), ("<dc><title>a</dc>", "not well-formed")])
def test_an_unreadable_record_is_set_aside_and_its_earlier_copy_stays(home, served, metadata, reason):
    home.harvest()
    before = served.titles()
    served.put("oai:test:7", metadata)
    assert counts(home.harvest("--full")) == {"unchanged": 11, "set_aside": 1}
    assert home.titles() == before
    [entry] = home.status()["set_aside"]
    assert (entry["identifier"], reason in entry["reason"]) == ("oai:test:7", True)
    assert "oai:test:7" in home.ok("status").out
    assert metadata in home.ok("set-aside", "p", "oai:test:7").out
    served.put("oai:test:7", dc("Mended"))
    assert counts(home.harvest()) == {"changed": 1}
    assert home.status()["set_aside"] == []


def test_an_error_in_place_of_one_record_deletes_nothing(home, served):
    home.harvest()

    def fault(asked):
        if asked.get("identifier") == "oai:test:2":
            return served.error("cannotDisseminateFormat")
        error = '<error code="cannotDisseminateFormat">No file.</error>'
        return served.answer(asked).replace(served.record("oai:test:2"), error)

    served.fault = fault
    assert counts(home.harvest("--full")) == {"unchanged": 11, "set_aside": 1}
    assert home.titles() == served.titles()
    assert [each["identifier"] for each in home.status()["set_aside"]] == ["oai:test:2"]


def test_a_format_is_known_by_its_roots_local_name(home, provider):
    provider.put(
        "oai:test:1",
        "<ead><archdesc><did><unittitle>Fonds</unittitle></did><dsc><c><did><unittitle>File</unittitle></did></c></dsc></archdesc></ead>",
    )
    home.configure(source=provider).harvest()
    assert home.paths() == [("Fonds",), ("Fonds", "File")]


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize(
    "headers",
    [
        {"Retry-After": "1"},
        {"Date": "Wed, 01 Jan 2020 12:00:00 GMT", "Retry-After": "Wed, 01 Jan 2020 12:00:01 GMT"},
    ],
)
def test_a_pause_is_obeyed(home, served, status, headers):
    times = []

    def busy_once(reply):
        times.append(time.monotonic())
        return Reply(status=status, headers=headers) if len(times) == 1 else reply

    on_pages(served, busy_once, offset=5)
    assert home.harvest()["added"] == 12
    assert times[1] - times[0] >= 1


@pytest.mark.parametrize(("headers", "requests"), [({}, 5), ({"Retry-After": "0"}, 21), ({"Retry-After": "86400"}, 1)])
def test_pauses_are_bounded(home, served, headers, requests):
    served.fault = lambda asked: Reply(status=503, headers=headers)
    home.harvest(status=1)
    assert len(served.requests) == requests


@pytest.mark.parametrize("status", [500, 502, 504])
def test_a_transient_error_is_retried_with_the_same_token(home, served, status):
    on_pages(served, lambda reply: Reply(b"<h1>Oops</h1>", status), offset=5, times=3)
    assert counts(home.harvest()) == {"added": 12}
    assert [asked.offset for asked in served.asked("ListRecords")] == [0, 5, 5, 5, 5, 10]


def test_a_page_slower_than_the_timeout_is_retried(home, served):
    on_pages(served, lambda reply: time.sleep(3) or reply, offset=5, times=1)
    assert counts(home.configure(timeout=1).harvest()) == {"added": 12}
    assert [asked.offset for asked in served.asked("ListRecords")] == [0, 5, 5, 10]


@pytest.mark.parametrize("offset", [0, 5])
def test_a_page_that_always_fails_is_got_round_and_its_bad_record_asked_for_again(home, served, offset):
    bad = f"oai:test:{offset + 1}"
    served.fault = lambda asked: (
        Reply(status=500) if f"Record {offset + 1}<".encode() in served.answer(asked).body else None
    )
    assert counts(home.harvest()) == {"added": 11, "set_aside": 1}
    assert [each["identifier"] for each in home.status()["set_aside"]] == [bad]
    served.fault = None
    assert counts(home.harvest()) == {"added": 1}


def test_without_a_working_get_record_the_run_is_incomplete(home, served):
    served.fault = lambda asked: (
        Reply(status=500) if asked.verb == "GetRecord" or (asked.verb == "ListRecords" and asked.offset) else None
    )
    assert counts(home.harvest(status=1)) == {"added": 5}


@pytest.mark.parametrize("status", [404, 422, 500])
def test_an_oai_error_in_the_body_counts_before_the_status(home, served, status):
    home.harvest()
    on_pages(served, lambda reply: Reply(reply.body, status))
    assert counts(home.harvest()) == {}


@pytest.mark.parametrize("keeps_query", [True, False])
def test_a_moved_endpoint_is_followed(home, served, make_provider, keeps_query):
    old = make_provider()
    old.fault = lambda asked: Reply(status=301, headers={"Location": served.url + f"?{asked.query}" * keeps_query})
    assert home.configure(source=old).harvest()["added"] == 12


def test_redirects_are_bounded(home, served):
    served.fault = lambda asked: Reply(status=302, headers={"Location": served.url})
    assert "redirects more than 5" in home.harvest(status=1)["errors"][0]


def test_a_challenge_stops_the_run_at_once(home, served):
    on_pages(served, lambda reply: Reply(b"<html>Are you human?</html>", 403), offset=5)
    report = home.harvest(status=1)
    assert ("ask the provider" in report["errors"][0], report["needs_operator"]) == (True, True)
    assert [asked.offset for asked in served.requests if asked.verb.startswith("ListR")] == [0, 5]
    assert served.requests[-1].verb == "ListRecords"


@pytest.mark.parametrize(
    ("pack", "label"),
    [
        (gzip.compress, "identity"),
        (gzip.compress, "gzip"),
        (bytes, "gzip"),
        (zlib.compress, "deflate"),
        (lambda b: gzip.compress(gzip.compress(b)), "gzip"),
    ],
)
def test_compression_is_told_by_the_bytes(home, served, pack, label):
    on_pages(served, lambda reply: Reply(pack(reply.body), headers={"Content-Encoding": label}))
    assert home.harvest()["added"] == 12
