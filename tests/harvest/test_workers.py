import math
import os
import threading

import pytest

from harvester.workers import ahead, spread
from nestor import NestorError
from tests.support.provider import dc

needs_cores = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="workers need a second core")


def with_pid(task):
    return task, os.getpid()


@needs_cores
def test_many_tasks_are_done_by_other_processes_which_then_end():
    results = list(spread(with_pid, range(9)))
    assert [task for task, _ in results] == list(range(9))
    pids = {pid for _, pid in results}
    assert len(pids) > 1
    for pid in pids:
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


def test_a_few_tasks_start_no_process():
    assert list(spread(with_pid, "ab")) == [("a", os.getpid()), ("b", os.getpid())]


@needs_cores
def test_a_workers_error_or_death_reaches_the_caller():
    with pytest.raises(ValueError, match=r"domain|nonnegative"):
        list(spread(math.sqrt, [1, 4, -1, 9]))
    with pytest.raises(NestorError, match="ended with status 3"):
        list(spread(os._exit, [3, 3, 3]))


def test_the_next_item_is_fetched_meanwhile_and_its_error_comes_in_its_turn():
    asked_again = threading.Event()

    def items():
        yield "first"
        asked_again.set()
        raise KeyError("second")

    with ahead(items()) as fetched:
        assert next(fetched) == "first"
        assert asked_again.wait(30)
        with pytest.raises(KeyError):
            next(fetched)


def test_a_provider_large_enough_for_workers_is_linked_whole(home, provider):
    for n in range(14):
        provider.put(f"oai:test:{n}", dc(f"Record {n}", description="word " * 200_000))
    assert home.configure(source=provider).harvest("--no-index")["added"] == 14
    assert [node["title"] for node in home.dump()] == [f"Record {n}" for n in range(14)]
