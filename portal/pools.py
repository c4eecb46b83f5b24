"""Bounds on how many requests of each costly kind are served at once. The others wait without a thread.

Together the pools take fewer than half of the server's 40 threads, and as many of the store's connections. The rest
are left for record pages and the other routes whose cost has a small bound, which are in no pool.
"""

import asyncio
from dataclasses import dataclass, field
from functools import partial

from portal.errors import OverloadError

#: A request's place in a pool or in its queue. It is done once the request may go ahead.
Ticket = asyncio.Future[None]


class Pool:
    """First come, first served. For use on the event loop only."""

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
class Pools:
    #: Whatever may take seconds: selections, exports, OAI-PMH lists, large searches, checking a password.
    heavy: Pool = field(default_factory=partial(Pool, 4, 32))
    #: Everyday searches and lists, which must go on while the heavy pool is full.
    queries: Pool = field(default_factory=partial(Pool, 6, 256))
    #: These may have to wait for a harvest's transaction.
    writes: Pool = field(default_factory=partial(Pool, 4, 64, 60))
    #: These two may have to wait for the engine or count a long queue, and must answer whatever else is full.
    health: Pool = field(default_factory=partial(Pool, 2, 256))
    metrics: Pool = field(default_factory=partial(Pool, 1, 32))
