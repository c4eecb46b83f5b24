"""The state of a request being served: its slot in a pool, and whether its client is still connected."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from portal.errors import ClientGoneError, OverloadError
from portal.request_pools import RequestPool, Ticket


class ActiveRequest:
    def __init__(self, *, wants_body: bool) -> None:
        self.wants_body = wants_body
        self._ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._slot: tuple[RequestPool, Ticket] | None = None

    @property
    def is_over(self) -> bool:
        return self._ended.done()

    def end(self) -> None:
        """Mark the request as ended. Work for it stops at the next `raise_if_disconnected`."""
        if not self.is_over:
            self._ended.set_result(None)

    async def wait(self, future: asyncio.Future[Any], timeout: float) -> bool:
        """Whether the future was done within so many seconds. Raises `ClientGoneError` if the client left first."""
        if not future.done():
            await asyncio.wait([future, self._ended], timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
        if self.is_over:
            raise ClientGoneError
        return future.done()

    async def enter(self, pool: RequestPool) -> None:
        """Wait for a slot in the pool, or raise `OverloadError`. The slot is held until the response is ready."""
        self.leave()
        self._slot = pool, (ticket := pool.join())
        if not await self.wait(ticket, pool.timeout):
            self.leave()
            raise OverloadError

    def leave(self) -> None:
        if self._slot:
            (pool, ticket), self._slot = self._slot, None
            pool.leave(ticket)


#: A context variable, so that the worker threads of a request see it too.
current_request: ContextVar[ActiveRequest] = ContextVar("request")


@contextmanager
def track_request(*, wants_body: bool) -> Iterator[ActiveRequest]:
    token = current_request.set(active := ActiveRequest(wants_body=wants_body))
    try:
        yield active
    finally:
        active.end()
        active.leave()
        current_request.reset(token)


def raise_if_disconnected() -> None:
    """Long work calls this often. Raises `ClientGoneError` once the client has gone."""
    if (active := current_request.get(None)) and active.is_over:
        raise ClientGoneError
