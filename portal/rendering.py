"""Responses. Templates escape everything, and `marked` is the only code that writes markup around harvested text."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import orjson
from fastapi import Request, Response
from fastapi.responses import HTMLResponse, StreamingResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from nestor import Node
from portal.addresses import is_web_link
from portal.annotations.accounts import csrf_token
from portal.dependencies import SESSION_COOKIE, signed_in

_CHUNK_BYTES = 2**16


def marked(text: str, spans: Sequence[tuple[int, int]]) -> Markup:
    parts, done = [], 0
    for start, end in spans:
        parts += [escape(text[done:start]), Markup("<mark>%s</mark>") % text[start:end]]
        done = end
    return Markup("").join([*parts, escape(text[done:])])


def dates_of(node: Node) -> str:
    """Its own dates as written, less what its title says already."""
    return ", ".join(date["text"] for date in node.description.get("dates", ()) if date["text"] not in node.title)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


_templates = Environment(
    loader=PackageLoader("portal"), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
)
_templates.filters.update(marked=marked, dates=dates_of, counted=counted, number="{:,}".format)
_templates.tests.update(web_link=is_web_link)


def render(
    request: Request, template: str, status: int = 200, headers: Mapping[str, str] | None = None, /, **values: Any
) -> HTMLResponse:
    site, user = request.app.state.site, signed_in(request)
    common = {"site": site, "root": site.addresses.root, "user": user, "q": "", "status": status}
    common["csrf"] = csrf_token(request.cookies[SESSION_COOKIE]) if user else ""
    common["here"] = request.url.path + (f"?{request.url.query}" if request.url.query else "")
    caching = {"Vary": "Cookie", **({"Cache-Control": "private, no-store"} if user else {})}
    return HTMLResponse(
        _templates.get_template(template).render(common | values), status, caching | dict(headers or {})
    )


def json_response(value: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(orjson.dumps(value, option=orjson.OPT_UTC_Z), status, headers, "application/json")


def streamed(parts: Callable[[], Iterable[bytes]], media_type: str, filename: str | None = None) -> StreamingResponse:
    """The first part is made at once, so that a request that cannot be met gets its error and not half a file."""

    def chunks() -> Iterator[bytes]:
        buffer = bytearray()
        for part in parts():
            buffer += part
            if len(buffer) >= _CHUNK_BYTES:
                yield bytes(buffer)
                buffer.clear()
        yield bytes(buffer)

    rest = chunks()
    headers = {"Content-Disposition": f'attachment; filename="{filename}"'} if filename else None
    return StreamingResponse(chain([next(rest)], rest), media_type=media_type, headers=headers)
