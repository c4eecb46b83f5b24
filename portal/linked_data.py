"""Routes that export a subtree: its EAD, and its OAI-ORE Aggregation, Resource Maps and Proxies."""

from collections.abc import Iterator
from itertools import chain

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import RedirectResponse

from harvester.store import Tree
from portal.dependencies import SiteDep, admit_heavy, preferred
from portal.errors import RequestError
from portal.exports import ead_export, ore
from portal.exports.rdf import SYNTAXES
from portal.rendering import streamed

router = APIRouter(tags=["EAD and linked data"])

_OFFERS = {each.media_type: each.suffix for each in SYNTAXES.values()} | {
    "application/json": "jsonld",
    "application/xml": "rdf",
    "text/html": "html",
}


@router.get("/records/{id}/ead.xml")
def finding_aid(site: SiteDep, id: str) -> Response:
    """The record's subtree as EAD, inside its ancestors."""

    def parts() -> Iterator[bytes]:
        with site.reading() as connection:
            yield from ead_export.export(connection, Tree(connection).node(id), site.addresses)

    return streamed(parts, "application/xml", f"{id}.xml")


@router.get("/ore/{id}.{suffix}")
def resource_map(site: SiteDep, id: str, suffix: str, subtree: bool = False) -> Response:
    """A Resource Map, with the suffix `jsonld`, `ttl` or `rdf`. `subtree` adds those of all divisions below."""
    if (syntax := next((each for each in SYNTAXES.values() if each.suffix == suffix), None)) is None:
        raise RequestError(404, "A Resource Map ends in .jsonld, .ttl or .rdf.")

    def parts() -> Iterator[bytes]:
        with site.reading() as connection:
            yield from ore.export(connection, Tree(connection).node(id), site.addresses, syntax, subtree=subtree)

    return streamed(parts, syntax.media_type)


@router.get("/ore/{id}", status_code=303)
def aggregation(request: Request, site: SiteDep, id: str) -> Response:
    """An Aggregation: 303 to the Resource Map that `Accept` asks for, or to the record's page."""
    with site.store.read() as connection:
        Tree(connection).node(id)
    suffix = preferred(request.headers.get("accept", ""), _OFFERS) or "jsonld"
    target = site.addresses.record(id) if suffix == "html" else f"{site.addresses.aggregation(id)}.{suffix}"
    return RedirectResponse(target, 303, {"Vary": "Accept"})


async def _admit_proxy(request: Request) -> None:
    """Finding a digital object's Proxy scans all of the division's children, so that request is heavy."""
    if request.path_params["key"].startswith("o"):
        await admit_heavy(request)


@router.get("/ore/{id}/proxies/{key}", status_code=303, dependencies=[Depends(_admit_proxy)])
def proxy(site: SiteDep, id: str, key: str) -> Response:
    """A Proxy: 303 to the resource that it stands for, with a link to its Aggregation."""
    addresses = site.addresses
    with site.reading() as connection:
        tree = Tree(connection)
        division = tree.node(id)
        if key.startswith("o"):
            members = chain([division], (each for each, is_division in tree.walk(division, depth=1) if not is_division))
            target = next((objects[key] for each in members if key in (objects := ore.objects_of(each))), None)
        elif (node := tree.node(key)).id == id or [step.id for step in node.ancestors[-1:]] == [id]:
            target = addresses.aggregation(key) if key != id and node.size > 1 else addresses.record(key)
        else:
            target = None
    if target is None:
        raise RequestError(404, "This Aggregation has no such Proxy.")
    return RedirectResponse(target, 303, {"Link": f'<{addresses.aggregation(id)}>; rel="aggregation"'})
