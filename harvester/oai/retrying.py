"""Making a request again after a failure that may pass."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from harvester.config import limits
from harvester.errors import RefusedError, SourceError, TransientError, UnavailableError
from harvester.oai.access import Access

log = logging.getLogger(__name__)

T = TypeVar("T")


def wait(stop: threading.Event, seconds: float) -> None:
    if stop.wait(max(seconds, 0)):
        raise RefusedError("The run was stopped.")


@dataclass(frozen=True)
class Retrier:
    url: str
    access: Access
    stop: threading.Event

    def call(self, attempt: Callable[[], T], retries: int | None = None, *, is_trial: bool = False) -> T:
        """A trial is a request that may well fail, so it is repeated only while the whole provider is unavailable."""
        retries = self.access.retries if retries is None else retries
        failures = pauses = 0
        while True:
            try:
                return attempt()
            except TransientError as error:
                if error.retry_after is not None and error.retry_after > limits.RETRY_WAIT:
                    raise RefusedError(
                        f"{self.url} asks for a pause of {error.retry_after:.0f} s, "
                        f"beyond the limit of {limits.RETRY_WAIT} s."
                    ) from error
                if error.retry_after is not None:
                    pauses += 1
                    seconds = error.retry_after
                else:
                    seconds = min(self.access.retry_wait * 2**failures, limits.RETRY_WAIT)
                    failures += 1
                is_unavailable = isinstance(error, UnavailableError)
                if failures > retries or pauses > limits.PAUSES or (is_trial and not is_unavailable):
                    tries = f" ({failures + pauses} tries)" if failures + pauses > 1 else ""
                    if error.retry_after is not None:
                        raise RefusedError(f"{error}{tries}.") from error
                    raise (UnavailableError if is_unavailable else SourceError)(f"{error}{tries}.") from error
                log.info("%s; trying again in %g s.", error, seconds)
                wait(self.stop, seconds)
