"""The state of a request being served: its slot in a pool, and whether its client is still connected."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from portal.errors import ClientGoneError, OverloadError
from portal.pools import Pool, Ticket


class Visit:
    def __init__(self, *, wants_body: bool) -> None:
        self.wants_body = wants_body
        self._ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._place: tuple[Pool, Ticket] | None = None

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

    async def enter(self, pool: Pool) -> None:
        """Wait for a slot in the pool, or raise `OverloadError`. The slot is held until the response is ready."""
        self.leave()
        self._place = pool, (ticket := pool.join())
        if not await self.wait(ticket, pool.timeout):
            self.leave()
            raise OverloadError

    def leave(self) -> None:
        if self._place:
            (pool, ticket), self._place = self._place, None
            pool.leave(ticket)


#: A context variable, so that the worker threads of a request see it too.
current_visit: ContextVar[Visit] = ContextVar("visit")


@contextmanager
def visiting(*, wants_body: bool) -> Iterator[Visit]:
    token = current_visit.set(visit := Visit(wants_body=wants_body))
    try:
        yield visit
    finally:
        visit.end()
        visit.leave()
        current_visit.reset(token)


def checkpoint() -> None:
    """Long work calls this often. Raises `ClientGoneError` once the client has gone."""
    if (visit := current_visit.get(None)) and visit.is_over:
        raise ClientGoneError
