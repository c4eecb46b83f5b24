"""A record's page, the pieces of its tree that are loaded on demand, and its DocBall."""

from datetime import UTC, datetime
from typing import Any, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Request, Response

from harvester.store import Tree, providers
from harvester.store.annotations import Visible
from harvester.store.providers import ProviderState
from nestor import Node
from nestor.record import date_label, dates_beside_title
from portal import outlines
from portal.addresses import is_web_link
from portal.annotations import accounts, reply_threads
from portal.dependencies import SiteDep, admit_heavy, name_of, signed_in
from portal.docball import DocBall
from portal.record_fields import fields_of
from portal.rendering import render

router = APIRouter(include_in_schema=False)

_CHILDREN_PAGE = 50


@router.get("/records/{id}")
def record(request: Request, site: SiteDep, id: str, after: str | None = None) -> Response:
    with site.store.read() as connection:
        tree = Tree(connection)
        node = tree.node(id)
        provider = providers.get(connection, node.provider)
        children = tree.children(id, after=tree.node(after) if after else None, limit=_CHILDREN_PAGE + 1)
        visible = Visible(connection, name_of(signed_in(request)))
        notes = reply_threads.page_of_record(node.id, connection, visible)
        neighbours = [tree.siblings(node, limit=1, backwards=each) for each in (True, False)]
        values: dict[str, Any] = {
            "children": [each.node for each in children[:_CHILDREN_PAGE]],
            "has_more": len(children) > _CHILDREN_PAGE,
            "child_count": tree.count_children(id) if children or after else 0,
            "previous": neighbours[0][0].node if neighbours[0] else None,
            "next": neighbours[1][0].node if neighbours[1] else None,
            "rows": outlines.opened_at(tree, node),
            "has_accounts": accounts.any_open(connection),
        }
    values |= {"fields": fields_of(node), "oai_record": _oai_record(node, provider), "notes": notes}
    values["citation"] = _citation(node, site.addresses.record(id))
    headers = {"Link": f'<{site.addresses.aggregation(id)}.jsonld>; rel="resourcemap"; type="application/ld+json"'}
    return render(request, "record.html", 200, headers, node=node, provider=provider, after=after, **values)


@router.get("/records/{id}/branch")
def branch(request: Request, site: SiteDep, id: str, side: Literal["below", "earlier", "later"] = "below") -> Response:
    with site.store.read() as connection:
        tree = Tree(connection)
        node = tree.node(id)
        rows = (
            outlines.below(tree, node, outlines.ROWS_PER_LOAD)
            if side == "below"
            else outlines.sibling_rows(tree, node, side, outlines.ROWS_PER_LOAD)
        )
    return render(request, "branch.html", rows=rows)


@router.get("/records/{id}/docball", dependencies=[Depends(admit_heavy)])
def docball(request: Request, site: SiteDep, id: str) -> Response:
    root = site.addresses.root
    with site.reading() as connection:
        tree = Tree(connection)
        node = tree.node(id)
        visible = Visible(connection, name_of(signed_in(request)))
        sectors = DocBall(tree, visible, [], root, lambda other: f"{root}/records/{other}/docball").sectors(node)
    up = f"{root}/records/{node.ancestors[-1].id}/docball" if node.ancestors else None
    return render(request, "docball.html", centre=node, sectors=sectors, up=up)


def _oai_record(node: Node, provider: ProviderState) -> str | None:
    """Where no page at the archive is known, the request that gives the record, or else describes its provider."""
    if node.source:
        return None
    # A query in the provider's address may hold a key.
    if provider.source and is_web_link(provider.source) and "?" not in provider.source:
        record = {"verb": "GetRecord", "identifier": node.identifier, "metadataPrefix": provider.prefix}
        return f"{provider.source}?{urlencode(record if node.identifier else {'verb': 'Identify'})}"
    return None


def _citation(node: Node, url: str) -> str:
    description = node.description
    dates = [date_label(date) for date in dates_beside_title(description) if not date.get("inferred")]
    parts = [
        ", ".join([node.title.rstrip(".,"), *dates, *filter(None, [description.get("reference_code")])]),
        ", ".join(ancestor.title.rstrip(".,") for ancestor in reversed(node.ancestors)),
        node.holder["name"] if node.holder else "",
    ]
    return f"{'. '.join(part.rstrip('.') for part in parts if part)}. {url} (accessed {datetime.now(UTC):%Y-%m-%d})."
