"""The W3C Web Annotation Protocol."""

from collections.abc import Callable
from hashlib import blake2b
from typing import Annotated
from urllib.parse import urlencode

import orjson
from fastapi import APIRouter, Depends, Query, Request, Response
from sqlalchemy import Connection

from harvester.store.annotations import Annotation, Visible
from harvester.store.orphans import MARK
from portal.annotations import accounts, cql_search, web_annotation, word_search, writing
from portal.annotations.accounts import User
from portal.annotations.web_annotation import CONTEXT, MEDIA_TYPE, Json
from portal.dependencies import SiteDep, admit, admit_writer, bearer, name_of
from portal.errors import RequestError
from portal.site import Site

router = APIRouter(prefix="/api/annotations", tags=["Annotations"])

PAGE_SIZE = 100
_LDP = "http://www.w3.org/ns/ldp#"
_CONTAINER_HEADERS = {
    "Allow": "GET, HEAD, OPTIONS, POST",
    "Accept-Post": MEDIA_TYPE,
    "Link": f'<{_LDP}BasicContainer>; rel="type", '
    f'<http://www.w3.org/TR/annotation-protocol/>; rel="{_LDP}constrainedBy"',
}
_RESOURCE_HEADERS = {"Allow": "GET, HEAD, OPTIONS, PUT, DELETE", "Link": f'<{_LDP}Resource>; rel="type"'}


def _writer(request: Request, site: SiteDep) -> User:
    if user := bearer(request):
        return user
    with site.store.read() as connection:
        if not accounts.any_open(connection):
            raise RequestError(403, "Writing is off, since the operator has made no account.")
    raise RequestError(401, "Send a token, as `Authorization: Bearer …`.")


async def _json_body(request: Request) -> object:
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() not in (
        "application/ld+json",
        "application/json",
    ):
        raise RequestError(415, f"Send an annotation as {MEDIA_TYPE}.")
    try:
        return orjson.loads(await request.body())
    except orjson.JSONDecodeError as error:
        raise RequestError(400, f"That is not valid JSON: {error}.") from error


Writer = Annotated[User, Depends(_writer)]
JsonBody = Annotated[object, Depends(_json_body)]


async def _admit_removal(request: Request, user: Writer) -> None:
    await admit_writer(request)


async def _admit_write(request: Request, user: Writer, payload: JsonBody) -> None:
    """Depends on `user` and `payload`, so that only an authenticated, fully received request joins the queue."""
    await admit_writer(request)


async def _admit_reader(request: Request) -> None:
    await admit(request, is_heavy="q" in request.query_params or "cql" in request.query_params)


@router.get("", dependencies=[Depends(_admit_reader)])
@router.get("/", include_in_schema=False, dependencies=[Depends(_admit_reader)])
def container(
    request: Request,
    site: SiteDep,
    target: Annotated[
        str | None, Query(description="Those on, replying to or relating to this record or annotation")
    ] = None,
    q: Annotated[str | None, Query(description="Words, as in a search")] = None,
    cql: Annotated[str | None, Query(description="A CQL query")] = None,
    page: Annotated[int | None, Query(ge=0, le=10**7)] = None,
    iris: Annotated[bool, Query(description="Only each annotation's address")] = False,
) -> Response:
    """The annotations that the caller may see, as an AnnotationCollection with pages. `Prefer` is honoured."""
    prefer = request.headers.get("prefer", "")
    iris = iris or "PreferContainedIRIs" in prefer
    criteria = {name: value for name, value in {"target": target, "q": q, "cql": cql}.items() if value is not None}
    if len(criteria) > 1:
        raise RequestError(400, "Give only one of target, q and cql.")
    start = (page or 0) * PAGE_SIZE
    with site.reading() as connection:
        visible = Visible(connection, name_of(bearer(request)))
        total, found, scores = _find_page(visible, criteria, start)
        items = web_annotation.write_all(found, site.addresses, connection, visible)
    items = [item | ({"score": scores[each.id]} if scores else {}) for item, each in zip(items, found, strict=True)]

    def address(**more: int) -> str:
        query = urlencode({**criteria, **({"iris": 1} if iris else {}), **more})
        return f"{site.addresses.annotation('')}{'?' * bool(query)}{query}"

    number, last = page or 0, max(total - 1, 0) // PAGE_SIZE
    if number > last:
        raise RequestError(404, "There is no such page.")
    page_json: Json = {"id": address(page=number), "type": "AnnotationPage", "startIndex": start}
    page_json |= {name: address(page=n) for name, n in (("prev", number - 1), ("next", number + 1)) if 0 <= n <= last}
    page_json["items"] = [item["id"] for item in items] if iris else items
    if page is not None:
        return _respond(
            {"@context": CONTEXT, **page_json, "partOf": {"id": address(), "total": total}},
            {"Allow": "GET, HEAD, OPTIONS"},
        )
    collection: Json = {"@context": [CONTEXT, "http://www.w3.org/ns/ldp.jsonld"], "id": address()}
    collection |= {
        "type": ["BasicContainer", "AnnotationCollection"],
        "label": f"Annotations in {site.name}",
        "total": total,
    }
    if total:
        collection |= {
            "first": page_json["id"] if "PreferMinimalContainer" in prefer else page_json,
            "last": address(page=last),
        }
    return _respond(collection, _CONTAINER_HEADERS | {"Content-Location": address()})


@router.post("", status_code=201, dependencies=[Depends(_admit_write)])
@router.post("/", include_in_schema=False, dependencies=[Depends(_admit_write)])
def create(site: SiteDep, user: Writer, payload: JsonBody) -> Response:
    """Add an annotation. A body is a note, a tag or a link. `"visibility": "private"` keeps it to its author."""
    document = _as_json(site, user, writing.add(site.store, user, web_annotation.read(payload, is_new=True)).id)
    return _respond(document, _RESOURCE_HEADERS | {"Location": document["id"], "Content-Location": document["id"]}, 201)


@router.get("/{id}")
def retrieve(request: Request, site: SiteDep, id: str) -> Response:
    """One annotation, with an ETag."""
    return _respond(_as_json(site, bearer(request), id), _RESOURCE_HEADERS)


@router.put("/{id}", dependencies=[Depends(_admit_write)])
def update(request: Request, site: SiteDep, id: str, user: Writer, payload: JsonBody) -> Response:
    """Replace an annotation's bodies. `If-Match` is honoured."""
    writing.change(site.store, user, id, web_annotation.read(payload, is_new=False), _precondition(request, site, user))
    return _respond(_as_json(site, user, id), _RESOURCE_HEADERS)


@router.delete("/{id}", status_code=204, dependencies=[Depends(_admit_removal)])
def delete(request: Request, site: SiteDep, id: str, user: Writer) -> Response:
    """Remove an annotation. Its replies stay."""
    writing.remove(site.store, user, id, _precondition(request, site, user))
    return Response(status_code=204)


@router.options("", include_in_schema=False)
@router.options("/", include_in_schema=False)
def container_options() -> Response:
    return Response(headers=_CONTAINER_HEADERS)


@router.options("/{id}", include_in_schema=False)
def resource_options(id: str) -> Response:
    return Response(headers=_RESOURCE_HEADERS)


def _find_page(
    visible: Visible, criteria: dict[str, str], start: int
) -> tuple[int, list[Annotation], dict[str, float]]:
    scores = {}
    if "cql" in criteria:
        ranked = cql_search.search(visible, criteria["cql"])
        found, scores = [each for each, _ in ranked], {each.id: score for each, score in ranked}
    elif "q" in criteria:
        found = word_search.matching(visible, criteria["q"])
    else:
        wanted = writing.id_in(criteria.get("target", ""))
        targets = [wanted, MARK + wanted] if wanted.isascii() and wanted.isalnum() else []
        return *visible.page(targets=targets if criteria else None, offset=start, limit=PAGE_SIZE), {}
    return len(found), found[start : start + PAGE_SIZE], scores


def _as_json(site: Site, user: User | None, annotation_id: str) -> Json:
    with site.store.read() as connection:
        visible = Visible(connection, name_of(user))
        return web_annotation.write_all([writing.find(visible, annotation_id)], site.addresses, connection, visible)[0]


def _precondition(request: Request, site: Site, user: User) -> Callable[[Annotation, Connection], None]:
    def check(annotation: Annotation, connection: Connection) -> None:
        [now] = web_annotation.write_all([annotation], site.addresses, connection, Visible(connection, user.name))
        expected = request.headers.get("if-match", "*")
        if expected != "*" and _etag(orjson.dumps(now)) not in expected:
            raise RequestError(412, "The annotation has changed since it was fetched.")

    return check


def _etag(body: bytes) -> str:
    return f'"{blake2b(body, digest_size=12).hexdigest()}"'


def _respond(document: Json, headers: dict[str, str], status: int = 200) -> Response:
    body = orjson.dumps(document)
    caching = {"ETag": _etag(body), "Vary": "Accept, Authorization, Prefer", "Cache-Control": "private, no-cache"}
    return Response(body, status, headers | caching, MEDIA_TYPE)
