"""Using the time that a stage would spend waiting. The threads are daemons, so that Ctrl-C need not wait for them."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from queue import SimpleQueue
from typing import TypeVar

T = TypeVar("T")


def in_thread(work: Callable[[], T]) -> Future[T]:
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


@contextmanager
def prefetched(items: Iterable[T], depth: int = 1) -> Iterator[Iterator[T]]:
    """The same items, fetched by a thread that keeps up to `depth` of them ahead of the caller."""
    # Each item is in a list of its own, and an empty one marks the end.
    fetched: SimpleQueue[list[T]] = SimpleQueue()
    room, is_over = threading.Semaphore(depth - 1), threading.Event()

    def fetch() -> None:
        try:
            for item in items:
                fetched.put([item])
                del item
                room.acquire()
                if is_over.is_set():
                    return
        finally:
            fetched.put([])

    def taken() -> Iterator[T]:
        while found := fetched.get():
            room.release()
            yield found.pop()
        fetching.result()

    fetching, must_wait = in_thread(fetch), True
    try:
        yield taken()
    except (KeyboardInterrupt, SystemExit):
        must_wait = False
        raise
    finally:
        is_over.set()
        room.release()
        if must_wait:
            # So that the source never has two of our requests at once.
            fetching.exception()
