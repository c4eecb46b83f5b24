"""On PostgreSQL, the holder of a lock whose connection is cut stops before its next write."""

import pytest
from sqlalchemy import text

from aggregator.pipeline import Pipeline
from aggregator.services import provider_lock
from harvester.errors import BusyError, LockLostError
from harvester.store import facts, providers, records
from harvester.system.threads import in_thread
from indexer import indexing
from tests.support.pauses import Pause
from tests.support.provider import dc


@pytest.fixture
def home(make_home):
    return make_home(store="postgresql")


def cut_the_lock(store):
    """End the one backend that holds a lock in this test's own database."""
    holders = """SELECT pg_terminate_backend(pid, 30000) FROM pg_locks
        WHERE locktype = 'advisory' AND mode = 'ExclusiveLock' AND granted
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"""
    with store.read() as connection:
        assert connection.scalars(text(holders)).all() == [True]


def test_a_harvest_stops_and_the_run_that_waited_takes_over(home, served):
    with home.services() as services, Pause(served) as pause, home.start("harvest") as first:
        pause.wait()
        second = in_thread(lambda: Pipeline(services).harvest("p", timeout=60))
        with pytest.raises(TimeoutError):
            second.result(0.5)
        with Pause(served) as taken_over:
            cut_the_lock(services.store)
            taken_over.wait()
            pause.end()
            errors = first.communicate(timeout=60)[1]
            assert (first.returncode, "was cut" in errors) == (1, True)
            with services.store.read() as connection:
                assert records.count(connection, "p") == 0
        assert (second.result().report.complete, second.result().report.added) == (True, 12)
    home.ok("index")
    home.ok("check")
    assert home.status()["state"] == "ok"


def test_linking_stops(home, served):
    with home.services() as services:
        run = Pipeline(services).harvest("p")
        Pipeline(services, watch=lambda name: once(lambda: cut_the_lock(services.store))).link(run)
        with services.store.read() as connection:
            assert providers.get(connection, "p").linked_at is None
    assert "was cut" in run.report.errors[0]
    assert home.harvest()["nodes"] == 12


@pytest.mark.parametrize("rebuild", [False, True])
def test_indexing_stops_and_does_not_undo_the_next_holders_work(make_home, engine_name, provider, rebuild):
    home = make_home(engine_name, "postgresql").configure(source=provider.fill(3))
    home.harvest()
    provider.put("oai:test:1", dc("First edit"))
    home.harvest("--no-index")

    def take_over():
        cut_the_lock(services.store)
        provider.put("oai:test:1", dc("Second edit"))
        home.run("harvest")

    with home.services() as services, pytest.raises(LockLostError):
        indexing.index(services.store, services.engine, rebuild=rebuild, progress=once(take_over))
    home.ok("index")
    assert (home.found("second"), home.found("first")) == ([("Second edit",)], [])


def test_the_next_holder_waits_for_a_write_that_had_begun(home):
    name = provider_lock("p")
    with home.services() as services, home.services() as other, services.store.lock(name) as store:
        with store.write() as connection:
            facts.put(connection, "x", "old holder")
            cut_the_lock(other.store)
            with pytest.raises(BusyError), other.store.lock(name, timeout=0):
                pass
        with other.store.lock(name, timeout=0), pytest.raises(LockLostError), store.write():
            pass


def once(action):
    """A listener to progress that acts when it is first told of some."""
    actions = [action]
    return lambda *_: actions and actions.pop()()
