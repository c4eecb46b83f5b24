"""What holds for every request: security headers, a bound on its size, HEAD, and CORS for the open data."""

import time
from collections.abc import Callable

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_BODY_BYTES = 256 * 1024

_POLICY = "default-src 'self'; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
_HEADERS = {"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin"}
# These routes take no cookies, so any site may call them.
_OPEN_PATHS = ("/api/", "/ore/", "/oai", "/openapi.json")
_CORS = {
    "Access-Control-Allow-Origin": "*",
    "Access-Control-Allow-Headers": "Authorization, Content-Type, If-Match, Prefer",
    "Access-Control-Allow-Methods": "GET, HEAD, OPTIONS, POST, PUT, DELETE",
    "Access-Control-Expose-Headers": "Allow, Content-Location, ETag, Link, Location",
}


class Guards:
    def __init__(self, app: ASGIApp, observe: Callable[[str, int, float], None]) -> None:
        """`observe` is told each request's route, status and seconds."""
        self._app, self._observe = app, observe

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, received = time.perf_counter(), 0
        # The server leaves the body out, since its own copy of the scope still says HEAD.
        scope = {**scope, "method": "GET" if scope["method"] == "HEAD" else scope["method"]}

        async def bounded() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > MOST_BODY_BYTES:
                raise HTTPException(413, f"A request can be at most {MOST_BODY_BYTES // 1024} KB")
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(
                    _HEADERS | (_CORS if scope["path"].startswith(_OPEN_PATHS) else {})
                )
                self._observe(
                    getattr(scope.get("route"), "path", "other"), message["status"], time.perf_counter() - started
                )
            await send(message)

        return await self._app(scope, bounded, with_headers)
