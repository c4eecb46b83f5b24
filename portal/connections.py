"""Dropping the connections of clients that have stalled. uvicorn only closes those that are idle after an answer."""

import asyncio
from collections import deque
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol as HTTPProtocol
    from uvicorn.protocols.http.httptools_impl import RequestResponseCycle
else:
    from uvicorn.protocols.http.auto import AutoHTTPProtocol as HTTPProtocol

#: A client that is the same at two checks this far apart has stalled.
STALL_SECONDS: float = 30


class TimeoutProtocol(HTTPProtocol):
    """Drops a client that does not finish its request's headers, or that takes nothing more of its answer."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._drains = 0
        self._earlier: deque[RequestResponseCycle] = deque()
        self._timer = self.loop.call_later(STALL_SECONDS, self._check, self._progress())

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        # Of pipelined requests uvicorn tells only the last, while it is the first that is being worked on.
        for cycle in self._earlier:
            cycle.disconnected = True
            cycle.message_event.set()
        super().connection_lost(exc)

    def on_headers_complete(self) -> None:
        """Called by httptools alone. h11 reads one request at a time."""
        if self.cycle is not None:
            self._earlier.append(self.cycle)
        while self._earlier and self._earlier[0].response_complete:
            self._earlier.popleft()
        super().on_headers_complete()

    def resume_writing(self) -> None:
        self._drains += 1
        super().resume_writing()

    def _progress(self) -> tuple[object, ...] | None:
        """What changes when the client does its part, or None while it is the client that waits for us."""
        unsent = self.transport.get_write_buffer_size()
        is_answering = self.cycle is not None and not self.cycle.response_complete
        return None if is_answering and not unsent else (self.cycle, unsent, self._drains)

    def _check(self, before: tuple[object, ...] | None) -> None:
        progress = self._progress()
        if progress is not None and progress == before:
            self.transport.abort()
        else:
            self._timer = self.loop.call_later(STALL_SECONDS, self._check, progress)
