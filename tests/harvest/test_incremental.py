import threading

import pytest

from tests.support.home import counts
from tests.support.provider import Reply, dc


def test_a_first_harvest_takes_everything(home, served):
    report = home.harvest()
    assert (counts(report), report["indexed"]) == ({"added": 12}, 12)
    assert home.titles() == served.titles()


def test_a_later_harvest_takes_additions_changes_and_deletions(home, served):
    home.harvest()
    served.put("oai:test:new", dc("Fresh"))
    served.put("oai:test:3", dc("Edited"))
    served.delete("oai:test:4")
    report = home.harvest()
    assert (counts(report), report["indexed"]) == ({"added": 1, "changed": 1, "deleted": 1}, 3)
    assert home.titles() == served.titles()
    assert home.found("edited") == [("Edited",)]
    assert home.search("record")["total"] == 10


@pytest.mark.parametrize(
    ("granularity", "since"), [("YYYY-MM-DDThh:mm:ssZ", "2020-01-07T00:00:00Z"), ("YYYY-MM-DD", "2020-01-07")]
)
def test_the_next_from_comes_from_the_providers_clock_and_granularity(home, served, granularity, since):
    served.granularity = granularity
    home.harvest()
    served.requests.clear()
    home.harvest()
    assert [request["from"] for request in served.asked("ListRecords")] == [since]


def test_a_checkpoint_in_the_providers_future_is_dropped(home, served):
    served.pass_time(days=4000)
    home.harvest()
    served.pass_time(days=-4000)
    served.put("oai:test:3", dc("Edited"))
    assert home.harvest()["changed"] == 1


def test_sets_are_read_on_every_run(home, provider):
    provider.sets = {"a": "Old name"}
    home.configure(source=provider.fill(2, sets=["a"])).harvest()
    provider.sets = {"a": "New name"}
    assert counts(home.harvest()) == {}
    assert len(home.found("new record")) == 2


def test_a_selective_harvest_takes_only_its_sets_and_their_ancestors(home, provider):
    provider.sets = {"a": "A", "a:b": "B", "a:c": "C", "z": "Z"}
    provider.fill(1, sets=["a:b"]).fill(1, first=1, sets=["a:c"]).fill(1, first=2, sets=["z"])
    home.configure(source=provider, sets=["a:b"]).harvest()
    assert home.paths() == [("A",), ("A", "B"), ("A", "B", "Record 0")]
    assert {request.get("set") for request in provider.asked("ListRecords")} == {"a:b"}
    assert counts(home.configure(sets=["z"]).harvest()) == {"added": 1, "deleted": 1}
    assert home.paths() == [("Z",), ("Z", "Record 2")]


def test_a_window_of_days_leaves_the_checkpoint_alone(home, served):
    served.fill(2, first=12)
    assert counts(home.harvest("--from", "2020-01-08", "--until", "2020-01-08")) == {"added": 2}
    assert counts(home.harvest()) == {"added": 12, "unchanged": 2}


def test_another_format_replaces_the_records_and_so_does_going_back(home, served):
    served.prefixes.append("other")
    served.fault = lambda asked: (
        served.answer(asked).replace("Record ", "Other ") if "other" in str(served.asked("ListRecords")[-1:]) else None
    )
    served.page_size = 50
    home.configure(prefix="oai_dc").harvest()
    assert counts(home.configure(prefix="other").harvest()) == {"changed": 12}
    served.fault = None
    assert counts(home.configure(prefix="oai_dc").harvest()) == {"changed": 12}


def test_providers_are_harvested_side_by_side(home, make_provider):
    meeting = threading.Barrier(3, timeout=20)
    for name in "abc":
        provider = make_provider().fill(2)
        provider.fault = lambda asked: meeting.wait() * 0 if asked.verb == "ListRecords" else None
        home.configure(name, provider, retries=0)
    assert [report["added"] for report in home.ok("harvest", "--json").json] == [2, 2, 2]
    assert len({node["id"] for node in home.dump()}) == 6


def test_one_providers_failure_does_not_stop_the_others(home, make_provider):
    broken = make_provider()
    broken.fault = lambda asked: Reply(status=500)
    outcome = home.configure("bad", broken).configure("good", make_provider().fill(3)).run("harvest", "--json")
    assert outcome.status == 1
    assert [(each["complete"], each["indexed"]) for each in outcome.json] == [(False, 0), (True, 3)]
    assert (home.status("bad")["state"], home.status("good")["state"]) == ("failed", "ok")


def test_no_index_leaves_the_changes_pending(home, served):
    assert home.harvest("--no-index")["indexed"] == 0
    assert home.status()["unindexed"] == 12
    assert "12" in home.ok("index").out
    assert home.status()["unindexed"] == 0
