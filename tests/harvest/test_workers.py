import math
import os
import signal
import sys
import threading
import time
from contextlib import contextmanager
from functools import partial

import pytest

from harvester.system.threads import prefetched
from harvester.system.workers import WorkerPool, parallel_map
from nestor import NestorError
from tests.support.provider import Reply, dc
from tests.support.servers import wait_for

needs_cores = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="workers need a second core")


def with_pid(task):
    return task, os.getpid()


@needs_cores
def test_many_tasks_are_done_by_other_processes_which_then_end():
    results = list(parallel_map(with_pid, range(9)))
    assert [task for task, _ in results] == list(range(9))
    pids = {pid for _, pid in results}
    assert len(pids) > 1
    for pid in pids:
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


def test_a_few_tasks_start_no_process():
    assert list(parallel_map(with_pid, "ab")) == [("a", os.getpid()), ("b", os.getpid())]


@needs_cores
def test_a_workers_error_or_death_reaches_the_caller():
    with pytest.raises(ValueError, match=r"domain|nonnegative"):
        list(parallel_map(math.sqrt, [1, 4, -1, 9]))
    with pytest.raises(NestorError, match="ended with status 3"):
        list(parallel_map(os._exit, [3, 3, 3]))


def in_two_steps(divisor):
    until = time.thread_time() + 0.01
    while time.thread_time() < until:
        pass
    return os.getpid(), partial(divmod, 7, divisor)


@contextmanager
def started_pool():
    """What runs meanwhile in this process gives all its tasks to the workers."""
    with WorkerPool.shared() as pool:
        assert pool.submit_in_two_steps(in_two_steps, 1)[0] == os.getpid()
        wait_for(lambda: pool.submit_in_two_steps(in_two_steps, 1)[0] != os.getpid(), "the workers")
        yield pool


@needs_cores
def test_workers_go_on_after_errors_and_deaths():
    with started_pool() as pool:
        for _ in range(4):
            with pytest.raises(TypeError):
                pool.submit_in_two_steps(len, 1)
            with pytest.raises(ZeroDivisionError):
                pool.submit_in_two_steps(in_two_steps, 0)[1].result()
            with pytest.raises(NestorError, match="ended with status 3"):
                pool.submit_in_two_steps(os._exit, 3)
        pid, second = pool.submit_in_two_steps(in_two_steps, 2)
        assert (pid != os.getpid(), second.result()) == (True, (3, 1))


@needs_cores
def test_a_worker_that_was_killed_while_idle_is_started_again():
    with started_pool() as pool:
        pid, second = pool.submit_in_two_steps(in_two_steps, 1)
        second.result()
        os.kill(pid, signal.SIGKILL)
        os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
        assert [pool.submit_in_two_steps(in_two_steps, 2)[1].result() for _ in range(3)] == [(3, 1)] * 3


def hold_until_gone(path):
    (path / str(os.getpid())).touch()
    while path.exists():
        time.sleep(0.01)


@needs_cores
def test_a_small_task_does_not_wait_for_large_ones(tmp_path):
    (held := tmp_path / "held").mkdir()
    with started_pool() as pool:
        large = [pool.submit(hold_until_gone, held) for _ in range(3)]
        wait_for(lambda: len(list(held.iterdir())) == min(len(os.sched_getaffinity(0)), 3), "the large tasks")
        assert pool.submit_in_two_steps(in_two_steps, 1)[0] == os.getpid()
        assert not any(each.done() for each in large)


def test_small_tasks_are_done_here_where_no_worker_can_start(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/nowhere/python")
    with WorkerPool.shared() as pool:
        assert {pool.submit_in_two_steps(in_two_steps, 1)[0] for _ in range(20)} == {os.getpid()}


@needs_cores
def test_workers_read_faulty_pages_as_the_caller_does(make_home, provider):
    provider.fill(40, sets=["a:b"]).delete("oai:test:38")
    faults = {
        5: lambda _: Reply(status=503, headers={"Retry-After": "0"}),
        10: lambda reply: Reply(reply.body[:-200]),
        15: lambda reply: reply.replace("Record 15", "Smith & Sons"),
        20: lambda reply: reply.replace("Record 21", "<b>Record 21"),
        25: lambda _: provider.error("badResumptionToken"),
        30: lambda reply: reply.replace("Record 30", b"Caf\xe9"),
    }

    def harvest():
        waiting = dict(faults)
        provider.fault = lambda asked: asked.offset in waiting and waiting.pop(asked.offset)(provider.answer(asked))
        home = make_home().configure(source=provider)
        return home.harvest("--no-index"), home.dump()

    report, nodes = harvest()
    assert (report["set_aside"], len(report["repairs"]), report["records"]) == (1, 2, 39)
    with started_pool():
        assert harvest() == (report, nodes)


@pytest.mark.parametrize("depth", [1, 3])
def test_no_more_is_fetched_than_was_asked_for(depth):
    numbers = iter(range(100))
    with prefetched(numbers, depth) as fetched:
        assert [next(fetched), next(fetched)] == [0, 1]
    assert 2 <= next(numbers) <= 2 + depth


def test_the_next_item_is_fetched_meanwhile_and_its_error_comes_in_its_turn():
    asked_again = threading.Event()

    def items():
        yield "first"
        asked_again.set()
        raise KeyError("second")

    with prefetched(items()) as fetched:
        assert next(fetched) == "first"
        assert asked_again.wait(30)
        with pytest.raises(KeyError):
            next(fetched)


def test_a_provider_large_enough_for_workers_is_linked_whole(home, provider):
    for n in range(14):
        provider.put(f"oai:test:{n}", dc(f"Record {n}", description="word " * 200_000))
    assert home.configure(source=provider).harvest("--no-index")["added"] == 14
    assert [node["title"] for node in home.dump()] == [f"Record {n}" for n in range(14)]
