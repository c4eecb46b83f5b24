"""Using the time that a stage would spend waiting, and the other cores.

Workers are plain subprocesses. A fork would inherit other threads' locks and the provider's file lock, and the
pools that do not fork fail inside an Airflow task. A worker ends when its pipe closes, so none outlives a killed run.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain, islice
from typing import Any, TypeVar

from harvester.garbage import collect_garbage_seldom
from nestor import NestorError

T = TypeVar("T")
R = TypeVar("R")

# The caller writes their results, and cannot keep up with more.
_MOST_WORKERS = 3
# Starting a worker takes about as long as a task.
_FEWEST_TASKS = 3
_cores_are_free = threading.Lock()


@contextmanager
def ahead(items: Iterator[T]) -> Iterator[Iterator[T]]:
    """The same items, each fetched by a thread while the caller works on the one before."""
    under_way: list[Future[list[T]]] = []

    def fetch(future: Future[list[T]]) -> None:
        try:
            future.set_result(list(islice(items, 1)))
        except BaseException as error:
            future.set_exception(error)

    def start() -> None:
        under_way[:] = [Future()]
        # A daemon, so that Ctrl-C need not wait for a slow answer.
        threading.Thread(target=fetch, args=under_way[:], daemon=True).start()

    def fetched() -> Iterator[T]:
        start()
        while found := under_way[0].result():
            start()
            yield found.pop()

    def wait() -> None:
        """So that the source never has two of our requests at once."""
        for future in under_way:
            future.exception()

    try:
        yield fetched()
    except Exception:
        wait()
        raise
    wait()


def spread(function: Callable[[T], R], tasks: Iterable[T]) -> Generator[R, None, None]:
    """Like `map`, in other processes if that pays. The function, the tasks and the results must pickle."""
    tasks = iter(tasks)
    first = deque(islice(tasks, _FEWEST_TASKS))
    count = min(_cores(), _MOST_WORKERS) if len(first) == _FEWEST_TASKS else 1
    tasks = chain((first.popleft() for _ in range(len(first))), tasks)
    if count == 1 or not _cores_are_free.acquire(blocking=False):
        yield from map(function, tasks)
        return
    with ExitStack() as stack:
        stack.callback(_cores_are_free.release)
        idle, busy = [stack.enter_context(_worker()) for _ in range(count)], deque[_Worker]()
        for task in tasks:
            results = [] if idle else [busy[0].receive()]
            busy.append(idle.pop() if idle else busy.popleft())
            busy[-1].send((function, task))
            yield from results
        for worker in busy:
            yield worker.receive()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin and process.stdout
        self._process, self._tasks, self._results = process, process.stdin, process.stdout

    def send(self, task: object) -> None:
        with suppress(BrokenPipeError):
            pickle.dump(task, self._tasks)
            self._tasks.flush()

    def receive(self) -> Any:
        try:
            result, error = pickle.load(self._results)
        except (EOFError, pickle.UnpicklingError):
            raise NestorError(f"A worker process ended with status {self._process.wait()}.") from None
        if error:
            raise error
        return result


@contextmanager
def _worker() -> Iterator[_Worker]:
    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    # In a session of its own, Ctrl-C reaches only the caller.
    with (
        suppress(BrokenPipeError),
        subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, start_new_session=True
        ) as process,
    ):
        try:
            yield _Worker(process)
        finally:
            process.kill()


def _work() -> None:
    collect_garbage_seldom()
    results, sys.stdout = sys.stdout.buffer, sys.stderr
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError):
        while True:
            function, task = pickle.load(sys.stdin.buffer)
            try:
                answer: tuple[object, Exception | None] = function(task), None
            except Exception as error:
                answer = None, error
            results.write(pickle.dumps(answer))
            results.flush()
    # Python would try again, at exit, to write to a pipe that is closed.
    os._exit(0)


if __name__ == "__main__":
    _work()
