"""Dropping the connections of stalled clients. uvicorn itself only closes connections that idle after a response."""

import asyncio
from collections import deque
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol as HTTPProtocol
    from uvicorn.protocols.http.httptools_impl import RequestResponseCycle
else:
    from uvicorn.protocols.http.auto import AutoHTTPProtocol as HTTPProtocol

#: A client that makes no progress between two checks this far apart has stalled.
STALL_SECONDS: float = 30


class TimeoutProtocol(HTTPProtocol):
    """Drops a client that does not finish sending its headers, or that stops reading its response."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._drains = 0
        self._earlier: deque[RequestResponseCycle] = deque()
        self._timer = self.loop.call_later(STALL_SECONDS, self._check, self._progress())

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        # uvicorn reports a disconnect only to the last pipelined request, though the first is the one running.
        for cycle in self._earlier:
            cycle.disconnected = True
            cycle.message_event.set()
        super().connection_lost(exc)

    def on_headers_complete(self) -> None:
        """Track pipelined requests. Only httptools calls this, since h11 reads one request at a time."""
        if self.cycle is not None:
            self._earlier.append(self.cycle)
        while self._earlier and self._earlier[0].response_complete:
            self._earlier.popleft()
        super().on_headers_complete()

    def resume_writing(self) -> None:
        self._drains += 1
        super().resume_writing()

    def _progress(self) -> tuple[object, ...] | None:
        """A value that changes whenever the client makes progress, or None while the client waits for the server."""
        unsent = self.transport.get_write_buffer_size()
        is_answering = self.cycle is not None and not self.cycle.response_complete
        return None if is_answering and not unsent else (self.cycle, unsent, self._drains)

    def _check(self, before: tuple[object, ...] | None) -> None:
        progress = self._progress()
        if progress is not None and progress == before:
            self.transport.abort()
        else:
            self._timer = self.loop.call_later(STALL_SECONDS, self._check, progress)
