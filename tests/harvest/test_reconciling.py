"""Deletions."""

from datetime import UTC, datetime, timedelta

import pytest

from harvester.store import schema
from tests.harvest.test_faulty_lists import rewritten
from tests.harvest.test_faulty_responses import on_pages
from tests.support.archives import as_ead, unit
from tests.support.home import counts
from tests.support.provider import Reply, dc


@pytest.fixture
def hundred(home, provider):
    provider.page_size = 20
    home.configure(source=provider.fill(100)).harvest()
    return provider


def vanish(provider, numbers):
    for n in numbers:
        del provider.items[f"oai:test:{n}"]


def end_early(provider, offset):
    on_pages(provider, rewritten(rb"(<resumptionToken[^>]*>)[^<]*", rb"\1"), offset=offset)


@pytest.mark.parametrize(
    "claim", [pytest.param("no", id="keeps-no-deletions"), pytest.param("persistent", id="claims-to-keep-deletions")]
)
def test_records_that_vanish_go_at_a_full_harvest(home, hundred, claim):
    hundred.fault = lambda asked: hundred.answer(asked).replace(
        "</Identify>", f"<deletedRecord>{claim}</deletedRecord></Identify>"
    )
    vanish(hundred, range(20))
    assert counts(home.harvest()) == {}
    report = home.harvest("--full")
    assert (counts(report), report["indexed"]) == ({"deleted": 20, "unchanged": 80}, 20)
    assert home.titles() == hundred.titles()


@pytest.mark.parametrize(("schedule", "deleted"), [("@monthly", 1), ("never", 0)])
def test_a_harvest_is_a_full_one_when_its_reconciliation_is_due(home, hundred, schedule, deleted):
    vanish(hundred, [5])
    with home.services() as services, services.store.write() as connection:
        connection.execute(schema.lists.update().values(reconciled_at=datetime.now(UTC) - timedelta(days=32)))
    assert home.configure(reconcile=schedule).harvest()["deleted"] == deleted
    assert counts(home.harvest()) == {}


def test_nothing_is_deleted_after_an_incomplete_list(home, hundred):
    vanish(hundred, [5])
    hundred.fault = lambda asked: Reply(status=500) if asked.offset == 80 else None
    assert home.harvest("--full", status=1)["deleted"] == 0
    hundred.fault = None
    assert home.harvest()["deleted"] == 1


@pytest.mark.parametrize("with_tombstones", [False, True])
def test_a_mass_deletion_waits_to_be_accepted(home, hundred, with_tombstones):
    for n in range(21):
        hundred.delete(f"oai:test:{n}") if with_tombstones else vanish(hundred, [n])
    for _ in range(2):
        [error] = home.harvest(*([] if with_tombstones else ["--full"]), status=1)["errors"]
        assert "21 of 100" in error
        assert len(home.dump()) == 100
    command = error.split("`")[1].split()
    assert home.harvest(*command[2:])["deleted"] == 21
    assert home.titles() == hundred.titles()


def test_held_deletions_are_forgotten_when_the_records_return(home, hundred):
    for n in range(50):
        hundred.delete(f"oai:test:{n}")
    home.harvest(status=1)
    hundred.fill(50)
    assert counts(home.harvest()) == {"unchanged": 50}


def test_the_share_is_a_setting_and_a_handful_always_passes(home, hundred):
    vanish(hundred, range(10))
    assert home.configure(max_deleted_percent=0).harvest("--full")["deleted"] == 10
    vanish(hundred, range(10, 60))
    assert home.configure(max_deleted_percent=60).harvest("--full")["deleted"] == 50


def test_a_list_that_ends_early_is_completed_from_the_identifiers(home, hundred):
    end_early(hundred, 20)
    assert counts(home.harvest("--full")) == {"unchanged": 100}


@pytest.mark.parametrize(("offset", "status"), [(20, 1), (60, 0)])
def test_where_nothing_else_answers_it_deletes_nothing(home, hundred, offset, status):
    end_early(hundred, offset)
    fault = hundred.fault
    hundred.fault = lambda asked: (
        hundred.error("badVerb") if asked.verb in ("GetRecord", "ListIdentifiers") else fault(asked)
    )
    report = home.harvest("--full", status=status)
    assert report["deleted"] == 0
    assert "announced 100" in report["warnings"][0]


def test_an_absence_is_confirmed_with_get_record(home, hundred):
    vanish(hundred, [8])
    on_pages(
        hundred,
        lambda reply: reply.replace(hundred.record("oai:test:7"), "").replace("completeListSize", "x"),
    )
    assert counts(home.harvest("--full")) == {"unchanged": 99, "deleted": 1}
    assert home.titles() == hundred.titles()


def test_a_whole_list_is_believed_where_get_record_does_not_work(home, hundred):
    vanish(hundred, [8])
    hundred.fault = lambda asked: Reply(status=500) if asked.verb == "GetRecord" else None
    assert home.harvest("--full")["deleted"] == 1


def test_unknown_tombstones_pass_quietly_and_a_record_may_come_back(home, served):
    served.put("oai:test:never-seen", None)
    report = home.harvest()
    assert (counts(report), report["warnings"]) == ({"added": 12}, [])
    before = home.ids()
    served.delete("oai:test:3")
    assert counts(home.harvest()) == {"deleted": 1}
    served.put("oai:test:3", dc("Record 3"))
    assert counts(home.harvest()) == {"added": 1}
    assert home.ids() == before


@pytest.mark.parametrize(("is_gone", "left"), [(False, [("B", "Record 0")]), (True, [])])
def test_a_tombstone_in_one_set_removes_only_a_record_that_is_gone(home, provider, is_gone, left):
    provider.sets = {"a": "A", "b": "B"}
    home.configure(source=provider.fill(1, sets=["a", "b"]), sets=["a", "b"]).harvest()
    provider.put("oai:test:0", *((None, []) if is_gone else (dc("Record 0"), ["b"])))
    header = '<header status="deleted"><identifier>oai:test:0</identifier></header>'
    tombstone = f"<ListRecords><record>{header}</record></ListRecords>"
    provider.fault = lambda asked: provider.envelope(tombstone) if asked.get("set") == "a" else None
    home.harvest()
    assert home.found("record") == left


def test_wholesale_turnover_of_identifiers_is_flagged(home, hundred):
    hundred.items = {f"urn:uuid:{n}f": item for n, item in enumerate(hundred.items.values())}
    assert "identifiers may have changed" in home.harvest("--full", status=1)["errors"][0]
    home.harvest("--full", "--accept-deletions")
    assert home.titles() == hundred.titles()


def test_a_deleted_file_goes_but_an_emptied_or_missing_folder_is_a_failure(home, folder):
    for name in "ab":
        (folder / f"{name}.xml").write_text(as_ead(unit(name, "item"), name))
    home.harvest()
    (folder / "a.xml").unlink()
    assert counts(home.harvest()) == {"deleted": 1, "unchanged": 1}
    (folder / "b.xml").unlink()
    home.harvest(status=1)
    folder.rmdir()
    home.harvest("--accept-deletions", status=1)
    assert home.paths() == [("b",), ("b", "item")]
