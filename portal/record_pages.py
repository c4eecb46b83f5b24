"""A record's page, the pieces of its tree that are loaded on demand, and its DocBall."""

from datetime import UTC, datetime
from typing import Any, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Request, Response

from harvester.store import Tree, providers
from harvester.store.annotations import Visible
from harvester.store.providers import ProviderState
from nestor import Ancestor, Node
from nestor.record import Text, TextField
from portal import outlines
from portal.addresses import is_web_link
from portal.annotations import accounts, reply_threads
from portal.dependencies import SiteDep, admit_heavy, name_of, signed_in
from portal.docball import DocBall
from portal.rendering import render

router = APIRouter(include_in_schema=False)

_CHILDREN_PAGE = 50
_HEADINGS: dict[TextField, str] = {
    "scope_note": "Scope and content",
    "creators": "Creator",
    "other_titles": "Other titles",
    "extent": "Extent",
    "containers": "Location",
    "languages": "Language",
    "access_terms": "Access and use",
    "repository": "Held by",
    "subjects": "Subjects",
    "names": "Names",
    "places": "Places",
    "genres": "Kinds of material",
    "identifiers": "Other identifiers",
    "part_of": "Part of",
    "relations": "Related",
}
# Archivists state these fields once, at the highest level that they cover, so descendants show them too.
_INHERITED: tuple[TextField, ...] = ("creators", "languages", "access_terms", "repository")
_NOTE_HEADINGS = {
    "accruals": "Accruals",
    "acqinfo": "Acquisition",
    "altformavail": "Copies",
    "bioghist": "History",
    "controlaccess": "Note",
    "custodhist": "Custodial history",
    "didnote": "Note",
    "fileplan": "File plan",
    "materialspec": "Material",
    "odd": "Note",
    "originalsloc": "Originals",
    "otherfindaid": "Other finding aids",
    "physloc": "Shelf",
    "phystech": "Physical condition",
    "prefercite": "Preferred citation",
    "processinfo": "Processing",
    "relatedmaterial": "Related material",
    "separatedmaterial": "Separated material",
}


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
    values |= {"fields": _fields(node), "source": _source(node, provider), "notes": notes}
    values["citation"] = _citation(node, provider, site.addresses.record(id))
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


def _fields(node: Node) -> list[tuple[str, str, list[Text], Ancestor | None]]:
    """Each field's name, heading and values, and the ancestor that they are inherited from."""
    found: list[tuple[str, str, list[Text], Ancestor | None]] = []
    for field, heading in _HEADINGS.items():
        if field in node.description:
            found.append((field, heading, node.description[field], None))
        sources = [each for each in reversed(node.ancestors) if field in _INHERITED and field in each.description]
        # Access terms apply from every ancestor. Other fields come from the nearest one, if the node lacks them.
        if field != "access_terms":
            sources = [] if field in node.description else sources[:1]
        shown = [value["text"] for value in node.description.get(field, ())]
        for source in sources:
            if values := [value for value in source.description[field] if value["text"] not in shown]:
                found.append((field, heading, values, source))
                shown += [value["text"] for value in values]
    notes: dict[str, list[Text]] = {}
    for note in node.description.get("notes", ()):
        label = note.get("label", "")
        notes.setdefault(_NOTE_HEADINGS.get(label, label.capitalize() if label.isalpha() else "Note"), []).append(note)
    return found + [("notes", heading, values, None) for heading, values in notes.items()]


def _source(node: Node, provider: ProviderState) -> str | None:
    """A link to the source: the node's page at the archive, else the nearest ancestor's, else its OAI-PMH record."""
    for step in reversed(node.path):
        for identifier in step.description.get("identifiers", ()):
            if is_web_link(identifier["text"]):
                return identifier["text"]
    # A query in the provider's address may hold a key.
    if provider.source and is_web_link(provider.source) and "?" not in provider.source:
        record = {"verb": "GetRecord", "identifier": node.identifier, "metadataPrefix": provider.prefix}
        return f"{provider.source}?{urlencode(record if node.identifier else {'verb': 'Identify'})}"
    return None


def _citation(node: Node, provider: ProviderState, url: str) -> str:
    description = node.description
    dates = [date["text"] for date in description.get("dates", ()) if date["text"] not in node.title]
    repositories = [step.description["repository"][0]["text"] for step in node.path if "repository" in step.description]
    parts = [
        ", ".join([node.title.rstrip(".,"), *dates, *filter(None, [description.get("reference_code")])]),
        ", ".join(ancestor.title.rstrip(".,") for ancestor in reversed(node.ancestors)),
        repositories[-1] if repositories else provider.title or provider.name,
    ]
    return f"{'. '.join(part.rstrip('.') for part in parts if part)}. {url} (accessed {datetime.now(UTC):%Y-%m-%d})."
