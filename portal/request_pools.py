"""Limits on how many costly requests of each kind run at once. The other requests queue without holding a thread.

Together the pools take fewer than half of the server's 40 threads, and as many of the store's connections. The rest
are left for record pages and the other routes whose cost has a small bound, which are in no pool.
"""

import asyncio
from dataclasses import dataclass, field
from functools import partial

from portal.errors import OverloadError

#: A request's slot in a pool, or its place in the queue. The future completes when the request may run.
Ticket = asyncio.Future[None]


class RequestPool:
    """A semaphore with a bounded first-in, first-out queue. For use on the event loop only."""

    def __init__(self, size: int, queue_size: int, timeout: float = 15) -> None:
        """`timeout` is how many seconds a request may wait in the queue."""
        self.size, self.queue_size, self.timeout = size, queue_size, timeout
        self._tickets: list[Ticket] = []

    @property
    def running(self) -> int:
        return min(len(self._tickets), self.size)

    @property
    def waiting(self) -> int:
        return len(self._tickets) - self.running

    def join(self) -> Ticket:
        if len(self._tickets) >= self.size + self.queue_size:
            raise OverloadError
        self._tickets.append(ticket := asyncio.get_running_loop().create_future())
        self._admit()
        return ticket

    def leave(self, ticket: Ticket) -> None:
        self._tickets.remove(ticket)
        self._admit()

    def _admit(self) -> None:
        for ticket in self._tickets[: self.size]:
            if not ticket.done():
                ticket.set_result(None)


@dataclass
class PoolsByKind:
    #: Whatever may take seconds: selections, exports, OAI-PMH lists, large searches, checking a password.
    heavy: RequestPool = field(default_factory=partial(RequestPool, 4, 32))
    #: Ordinary searches and lists, which must keep working while the heavy pool is full.
    queries: RequestPool = field(default_factory=partial(RequestPool, 6, 256))
    #: Annotation writes, which may have to wait for a harvest's transaction.
    writes: RequestPool = field(default_factory=partial(RequestPool, 4, 64, 60))
    #: /healthz and /metrics can be slow too, and must answer even when the other pools are full.
    health: RequestPool = field(default_factory=partial(RequestPool, 2, 256))
    metrics: RequestPool = field(default_factory=partial(RequestPool, 1, 32))
