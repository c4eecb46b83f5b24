"""Holding a harvest at a known point, so that a test can act while it is under way."""

import threading


class Pause:
    """Holds the provider's next request for a list's first page, until `end` or the end of a `with` block."""

    def __init__(self, provider):
        self._reached, self._ended = threading.Event(), threading.Event()
        provider.fault = self._hold

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.end()

    def wait(self):
        assert self._reached.wait(60)

    def end(self):
        self._ended.set()

    def _hold(self, asked):
        if asked.verb == "ListRecords" and not self._reached.is_set():
            self._reached.set()
            self._ended.wait(120)
