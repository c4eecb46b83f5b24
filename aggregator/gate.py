"""Holding a running portal's requests back until the store withholds all that nestor.toml now withholds."""

import asyncio
import logging
import time

from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from aggregator import relinking
from aggregator.services import Services
from aggregator.settings import FILE_NAME
from harvester.system.threads import in_thread
from nestor import NestorError

log = logging.getLogger(__name__)

#: How long a request waits before it is refused.
TIMEOUT = 10.0
# The store can change under unchanged settings, as when a backup is restored.
_RECHECK_SECONDS = 5
_RETRY_SECONDS = 1
_POLL_SECONDS = 0.01
_WITHOUT_RECORDS = ("/healthz", "/metrics", "/static/")

FileVersion = tuple[int, ...]


class WithdrawalGate:
    """ASGI middleware. While the file stays as it is, a request costs one `stat`."""

    def __init__(self, app: ASGIApp, services: Services) -> None:
        self._app, self._services = app, services
        self._path = services.settings.home / FILE_NAME
        #: The version of the file that the store is known to obey.
        self._applied_version: FileVersion | None = None
        self._next_check = 0.0
        self._last_error = ""
        self._checking = in_thread(self._check)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"].startswith(_WITHOUT_RECORDS) or await self._is_open():
            await self._app(scope, receive, send)
        else:
            headers = {"Retry-After": "30", "Cache-Control": "no-store"}
            await PlainTextResponse("The records are being updated. Try again soon.", 503, headers)(
                scope, receive, send
            )

    async def _is_open(self) -> bool:
        deadline = time.monotonic() + TIMEOUT
        while True:
            is_applied = self._file_version() == self._applied_version
            is_due = not is_applied or time.monotonic() >= self._next_check
            if is_due and self._checking.done():
                self._checking = in_thread(self._check)
            if is_applied or time.monotonic() >= deadline:
                return is_applied
            await asyncio.sleep(_POLL_SECONDS)

    def _check(self) -> None:
        version, self._next_check = self._file_version(), time.monotonic() + _RECHECK_SECONDS
        try:
            if relinking.exposed(self._services):
                self._applied_version = None
                relinking.prepare_for_reading(self._services, timeout=TIMEOUT)
            self._applied_version, self._last_error = version, ""
        except Exception as error:
            message = str(error) if isinstance(error, NestorError) else f"Unexpected {error!r}."
            if message != self._last_error:
                self._last_error = message
                log.error("%s", message)
            time.sleep(_RETRY_SECONDS)

    def _file_version(self) -> FileVersion:
        try:
            found = self._path.stat()
        except OSError:
            return ()
        return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
