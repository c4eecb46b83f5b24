"""However a run ends, the next gives the store and index of an undisturbed one."""

import signal
import threading
from itertools import count

import pytest

from tests.support.archives import SERVINGS, Unit, rossi, unit
from tests.support.mishaps import going_away, run_apart
from tests.support.provider import dc


@pytest.mark.parametrize(
    "serving", [pytest.param(each, marks=[pytest.mark.slow] * (each != "nsm")) for each in SERVINGS]
)
def test_kill_9_at_any_moment(make_home, make_provider, serving):
    root = rossi()
    first = SERVINGS[serving](root)
    root["Letters"].title = "Correspondence"
    root["Diaries"].children.append(root["Correspondence"].take("1943"))
    root.take("Wills")
    root.children.append(Unit("Maps"))
    second = SERVINGS[serving](root)

    def play(killed_at):
        provider = make_provider()
        home = make_home().configure(source=provider)
        statuses = []
        for state in (first, second):
            provider.publish(*state)
            if killed_at is not None:
                statuses.append(run_apart(home, "harvest", killed_at=killed_at))
            home.harvest()
        home.ok("check")
        return statuses, home.dump()

    undisturbed = play(None)[1]
    for killed_at in count(3, 17):
        statuses, nodes = play(killed_at)
        assert nodes == undisturbed, f"killed at step {killed_at}"
        if statuses == [0, 0]:
            break
        assert -signal.SIGKILL in statuses
    assert killed_at > 100


def test_a_killed_run_shows_as_interrupted_and_resumes_from_its_last_page(home, served):
    def kill_on_the_last_page(asked):
        if asked.offset == 10:
            process.kill()

    served.fault = kill_on_the_last_page
    with home.start("harvest") as process:
        assert process.wait() == -signal.SIGKILL
    assert home.status()["state"] == "interrupted"
    stored = home.status()["records"]
    served.fault = None
    served.requests.clear()
    assert home.harvest()["added"] == 12 - stored
    assert next(asked.offset for asked in served.asked("ListRecords")) == stored


@pytest.mark.parametrize("kilobytes", [0, 100, 400, 1000])
def test_a_full_disk(make_home, provider, kilobytes):
    provider.page_size = 100
    for n in range(600):
        provider.put(f"oai:test:{n}", dc(f"Record {n}", description="word " * 200))
    home = make_home(store="sqlite").configure(source=provider)
    assert run_apart(home, "harvest", disk_bytes=kilobytes * 1024) == 1
    home.harvest()
    assert home.titles() == provider.titles()
    home.ok("check")


@pytest.mark.parametrize("is_first", [True, False])
def test_elasticsearch_going_away_mid_bulk(make_home, provider, is_first):
    root = unit("Fonds", *(f"Item {n}" for n in range(200)))
    home = make_home("elasticsearch").configure(source=provider)
    if not is_first:
        provider.publish(*SERVINGS["ead"](root))
        home.harvest()
    root.title = "Renamed"
    provider.publish(*SERVINGS["ead"](root))
    real = home.variables["NESTOR_ELASTICSEARCH_URL"]
    with going_away(real, after_bytes=30_000) as home.variables["NESTOR_ELASTICSEARCH_URL"]:
        assert "cannot be reached" in home.harvest(status=1)["errors"][0]
    home.variables["NESTOR_ELASTICSEARCH_URL"] = real
    assert home.harvest()["indexed"] == 201
    assert home.search("renamed item")["total"] == 200
    home.ok("check")


def test_a_second_run_of_one_provider_stands_back(home, served):
    under_way, go_on = threading.Event(), threading.Event()

    def pause(asked):
        if asked.offset == 5:
            under_way.set()
            go_on.wait(60)

    served.fault = pause
    with home.start("harvest") as first:
        under_way.wait(60)
        assert "Another process is at work" in home.harvest(status=1)["errors"][0]
        assert home.status()["state"] == "running"
        assert home.run("remove", "p", "--yes").status == 1
        go_on.set()
        assert "12 added" in first.communicate()[0]
    assert home.status()["state"] == "ok"


def test_ctrl_c_ends_a_run_that_waits_for_its_provider(home, served):
    released = threading.Event()

    def interrupt(asked):
        if asked.offset == 5:
            process.send_signal(signal.SIGINT)
            released.wait(60)

    served.fault = interrupt
    with home.start("harvest") as process:
        errors = process.communicate(timeout=30)[1]
    released.set()
    assert (process.returncode, "Traceback" in errors) == (130, False)
    served.fault = None
    home.harvest()
    assert home.titles() == served.titles()
