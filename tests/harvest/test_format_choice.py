"""Which formats `add` takes, what `status` says of better ones, and what a change of format keeps."""

import re
from datetime import UTC, datetime

import pytest

from aggregator import Aggregator
from harvester.store import annotations, facts
from tests.cli.test_commands import written
from tests.support.formats_provider import SITE, offer_collection, prefix_of
from tests.support.provider import Reply, dc
from tests.support.records import mods

ABSTRACT = "<abstract>Soundings of the estuary.</abstract>"
HOST = '<relatedItem type="host"><identifier>oai:maps:0</identifier></relatedItem>'


def charts(site, count=4, *, in_mods=None, more=ABSTRACT, **in_dc):
    for n in range(count):
        site.offer(f"oai:maps:{n}", oai_dc=dc(f"Chart {n}", **in_dc))
        if in_mods is None or n in in_mods:
            site.offer(f"oai:maps:{n}", mods=mods(more, title=f"Chart {n}"))
    site.pass_time()
    return site


def annotate(home, node_id):
    note = annotations.Annotation("n1", "reader", node_id, "A note.", [], False, None, None, datetime.now(UTC))
    with home.services() as services, services.store.write() as connection:
        annotations.put(connection, note, [])
    return node_id


def annotated(home):
    with home.services() as services, services.store.read() as connection:
        return [each.record_id for each in annotations.every(connection)]


def chosen(home):
    table = written(home)["p"]
    return table["prefix"], table.get("second_prefix")


@pytest.mark.parametrize(
    ("more", "in_dc", "formats", "said"),
    [
        (ABSTRACT, {}, ("mods", None), "mods: 4 records, with titles and descriptions."),
        ("", {"creator": "Vane, Iris"}, ("oai_dc", None), "mods: 4 records; adds nothing of weight."),
        (HOST, {"identifier": "https://maps.example/c.tif"}, ("mods", "oai_dc"), "oai_dc: 4 records; adds files."),
    ],
)
def test_add_chooses_by_what_the_records_hold_and_says_why(home, site, more, in_dc, formats, said):
    assert said in home.ok("add", "p", charts(site, more=more, **in_dc).url).out
    assert chosen(home) == formats


@pytest.mark.parametrize(
    ("in_mods", "is_announced", "said"),
    [
        (range(90), True, "only 90 records, where oai_dc has 100"),
        (range(80), False, "only 80 records, where oai_dc has 100"),
        (range(10), False, "mods: lacks records that oai_dc has"),
        ([n for n in range(100) if not 10 < n < 20], False, "mods: lacks records that oai_dc has"),
    ],
)
def test_a_format_with_fewer_records_loses(home, site, in_mods, is_announced, said):
    charts(site, 100, in_mods=in_mods, more="<genre>map</genre>")
    if not is_announced:
        site.fault = lambda asked: Reply(re.sub(rb'completeListSize="\d+"', b"", site.answer(asked).body))
    assert said in home.ok("add", "p", site.url).out
    assert chosen(home) == ("oai_dc", None)


def test_a_format_with_fewer_records_still_completes_those_that_it_has(home, site):
    home.ok("add", "p", charts(site, in_mods=[1]).url)
    home.harvest("--no-index")
    assert ["scope_note" in node for node in home.dump()] == [False, True, False, False]


@pytest.mark.parametrize(("status", "from_offset"), [(500, 0), (500, 20), (403, 0)])
def test_a_format_that_fails_loses(home, site, status, from_offset):
    charts(site, 30)
    site.fault = lambda asked: (
        Reply(b"Broken", status) if prefix_of(asked) == "mods" and asked.offset >= from_offset else None
    )
    with Aggregator(home.folder, environ=home.variables) as archives:
        findings = archives.add("p", site.url, retry_wait=0.0)
    assert (findings.prefix, findings.second_prefix, findings.reasons["mods"][:7]) == ("oai_dc", None, "failed:")


def test_one_mishap_does_not_decide(home, site):
    charts(site).fault = lambda asked: Reply(b"Oops", 500) if site.lists("mods") == [asked] else None
    home.ok("add", "p", site.url)
    assert chosen(home) == ("mods", None)


def test_the_requests_are_few_however_much_is_offered(home, site):
    site.page_size = 5
    for n in range(60):
        site.offer(f"oai:maps:{n}", **{prefix: dc(f"Chart {n}") for prefix in ("oai_dc", *"abcdefghijkl")})
    home.ok("add", "p", site.url)
    assert len(site.requests) <= 3 + 6 * 3 + 4


def test_formats_are_compared_where_the_provider_has_no_listrecords(home, site):
    charts(site, more="", description="Soundings.")
    site.fault = lambda asked: site.error("badVerb") if asked.verb == "ListRecords" else None
    home.ok("add", "p", site.url)
    assert chosen(home) == ("oai_dc", None)


def test_given_formats_are_respected(home, site):
    home.ok("add", "p", charts(site).url, "--prefix", "oai_dc")
    assert (chosen(home), site.lists("mods")) == (("oai_dc", None), [])
    home.ok("add", "q", site.url, "--second-prefix", "mods")
    assert [written(home)["q"][key] for key in ("prefix", "second_prefix")] == ["oai_dc", "mods"]
    assert "does not offer 'marc'" in home.run("add", "r", site.url, "--second-prefix", "marc").err


def test_a_table_without_a_prefix_gets_the_best_format(home, site):
    home.configure(source=charts(site, in_mods=[1])).harvest("--no-index")
    assert len(home.dump()) == 4


@pytest.mark.parametrize(("files", "prefix"), [(1, "oai_dc"), (5, "oai_ead")])
def test_finding_aids_count_by_their_units(home, site, files, prefix):
    components = "<c><did><unittitle>Chart</unittitle></did></c>" * files
    ead = f"<ead><archdesc><did><unittitle>Charts</unittitle></did><dsc>{components}</dsc></archdesc></ead>"
    charts(site, 6, in_mods=[]).offer("oai:maps:0", oai_ead=ead)
    home.ok("add", "p", site.url)
    assert chosen(home) == (prefix, None)


@pytest.mark.parametrize(("status", "prefix"), [(200, "oai_ead"), (500, "oai_dc")])
def test_atoms_ead_is_chosen_with_nothing_cached_unless_it_fails(home, site, status, prefix):
    site.offer("oai:atom.example:x_1", ["oai:atom.example:x_1"], oai_dc=dc("Mill"), oai_ead="")
    uncached = site.envelope('<ListRecords><error code="cannotDisseminateFormat">None.</error></ListRecords>')
    reply = uncached if status == 200 else Reply(b"Broken", status)
    site.fault = lambda asked: reply if prefix_of(asked) == "oai_ead" else None
    home.ok("add", "p", site.url)
    assert chosen(home) == (prefix, None)


def test_status_names_a_better_format_and_the_change_keeps_ids_and_notes(home, site):
    home.configure(source=charts(site), prefix="oai_dc").harvest()
    ids, note = home.ids(), annotate(home, home.ids()["Chart 2",])
    site.requests.clear()
    status = home.status()
    assert (status["state"], status["prefix"]) == ("ok", "oai_dc")
    assert (status["better_format"]["prefix"], status["better_format"]["gains"]) == ("mods", ["descriptions"])
    assert 'set prefix = "mods"' in home.ok("status").out
    assert site.requests == []
    home.configure(prefix="mods").harvest()
    assert (home.status()["better_format"], home.ids(), annotated(home)) == (None, ids, [note])
    assert len(home.found("estuary")) == 4


@pytest.mark.parametrize("in_mods", [[], [1]])
def test_status_says_that_another_format_has_more_records(home, site, in_mods):
    charts(site, in_mods=in_mods).prefixes = ["oai_dc", "mods"]
    home.configure(source=site, prefix="mods").harvest("--no-index")
    assert f"would bring more records (4, not {len(in_mods)})" in home.status()["better_format"]["advice"]


def test_formats_are_compared_seldom(home, site):
    home.configure(source=charts(site, more=""), prefix="oai_dc").harvest("--no-index")
    charts(site).requests.clear()
    home.harvest("--no-index")
    assert (site.lists("mods"), site.asked("ListMetadataFormats"), home.status()["better_format"]) == ([], [], None)
    with home.services() as services, services.store.write() as connection:
        fact = facts.FORMAT_REVIEW + "p"
        facts.put(connection, fact, re.sub(r'"due":"\d{4}', '"due":"2001', facts.get(connection, fact)))
    home.harvest("--no-index")
    assert home.status()["better_format"]["prefix"] == "mods"


def test_a_comparison_that_is_refused_fails_no_run(home, site):
    charts(site).fault = lambda asked: Reply(b"No", 403) if asked.verb == "ListMetadataFormats" else None
    assert home.configure(source=site, prefix="oai_dc").harvest("--no-index")["warnings"] == []


@pytest.mark.parametrize("prefixes", [("oai_dc", "oai_ead"), ("oai_ead", "oai_dc")])
def test_archivesspace_keeps_ids_and_notes_between_ead_and_dublin_core(home, site, prefixes):
    def pages():
        return {node["source_url"]: node["id"] for node in home.dump()}

    series = {(100 * n, "Accounts"): [(100 * n + key, "Receipts") for key in range(1, 8)] for n in (1, 2)}
    offer_collection(site, 9, "Bursary", series)
    site.pass_time()
    home.configure(source=site, prefix=prefixes[0], second_prefix="oai_dc").harvest()
    before = pages()
    note = annotate(home, before[f"{SITE}/repositories/3/archival_objects/203"])
    home.configure(prefix=prefixes[1]).harvest()
    assert (pages(), len(home.dump()), annotated(home)) == (before, 17, [note])
    assert max(map(len, home.paths())) == (3 if prefixes[1] == "oai_ead" else 2)
    home.ok("check")
