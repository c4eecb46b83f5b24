"""Streamed responses. Each is written at full speed to a temporary file, and sent from there at the client's pace.

So a slow client holds only a file, not a transaction, a thread or a slot in a request pool.
"""

import asyncio
import logging
import os
import threading
from collections.abc import Callable, Generator, Mapping
from contextlib import closing, suppress
from functools import partial
from tempfile import SpooledTemporaryFile

from starlette.concurrency import run_in_threadpool
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from portal.active_request import ActiveRequest, current_request, raise_if_disconnected
from portal.errors import ClientGoneError, OverloadError, RequestError

log = logging.getLogger(__name__)

#: While the temporary files hold more than this, no other download begins.
MAX_SPOOLED_BYTES = 2**30
_BUFFER_BYTES = 2**18


class Spool:
    """A thread-safe queue of bytes, which spills into a temporary file."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_BUFFER_BYTES)  # noqa: SIM115
        self._lock = threading.Lock()
        self._read = self.size = 0

    def write(self, chunk: bytes) -> None:
        with self._lock:
            try:
                self._file.seek(0, os.SEEK_END)
                self._file.write(chunk)
                self._file.flush()
            except OSError as error:
                log.error("A download cannot be written to the temporary folder: %s.", error.strerror)
                raise RequestError(503, "Downloads are not available just now. Try again soon.") from error
            self.size += len(chunk)

    def read(self) -> bytes:
        with self._lock:
            self._file.seek(self._read)
            chunk = self._file.read(_BUFFER_BYTES)
            self._read += len(chunk)
            # Everything written has been read, so free the space.
            if self._read == self.size:
                self._file.truncate(0)
                self._read = self.size = 0
            return chunk

    def close(self) -> None:
        # Closing would try again to write what a full disk has refused.
        with self._lock, suppress(OSError):
            self._file.close()


class Download(Response):
    """A response produced in the heavy pool. Headers wait for the first chunk, so an early error keeps its status."""

    def __init__(
        self, chunks: Generator[bytes, None, None], media_type: str, headers: Mapping[str, str] | None = None
    ) -> None:
        self.status_code, self.media_type, self.background = 200, media_type, None
        self.init_headers(headers)
        self._chunks = chunks

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        active, state = current_request.get(), scope["app"].state
        await active.enter(state.pools.heavy)
        if sum(each.size for each in state.spools) > MAX_SPOOLED_BYTES:
            raise OverloadError
        state.spools.add(spool := Spool())
        changed = asyncio.Event()
        notify = partial(asyncio.get_running_loop().call_soon_threadsafe, changed.set)
        producer = asyncio.create_task(run_in_threadpool(self._produce, spool, notify, active.wants_body))
        producer.add_done_callback(lambda _: active.leave())
        producer.add_done_callback(lambda _: changed.set())
        try:
            await self._send(spool, producer, changed, active, send)
        finally:
            if not producer.done():
                active.end()
            try:
                await asyncio.gather(producer, return_exceptions=True)
            finally:
                state.spools.remove(spool)
                spool.close()

    def _produce(self, spool: Spool, notify: Callable[[], object], wants_body: bool) -> None:
        with closing(self._chunks):
            for chunk in self._chunks:
                if not wants_body:
                    return
                raise_if_disconnected()
                spool.write(chunk)
                notify()

    async def _send(
        self, spool: Spool, producer: asyncio.Task[None], changed: asyncio.Event, active: ActiveRequest, send: Send
    ) -> None:
        async def has_more() -> bool:
            while not (spool.size or producer.done()):
                await changed.wait()
                changed.clear()
            if active.is_over:
                raise ClientGoneError
            if producer.done():
                producer.result()
            return spool.size > 0

        await has_more()
        await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
        with suppress(ClientGoneError):
            while await has_more():
                await send(
                    {"type": "http.response.body", "body": await run_in_threadpool(spool.read), "more_body": True}
                )
            await send({"type": "http.response.body"})
