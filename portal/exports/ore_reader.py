"""Reading an ORE export back into its hierarchy, from which EAD can be written."""

import re
from collections.abc import Iterator
from pathlib import Path

import orjson
from rdflib import RDF, Graph, Literal, URIRef
from rdflib.term import Node as Term

from harvester.errors import UnreadableError
from harvester.formats.fields import give_title
from nestor import Description, read_date
from nestor.record import Text
from portal.exports import dc_terms
from portal.exports.ead_writer import EadUnit
from portal.exports.ore import predicate
from portal.exports.rdf import SYNTAXES, expanded


def read(path: Path) -> list[EadUnit]:
    """The units of an ORE file in document order, starting with the ancestors of its topmost Aggregation."""
    graph = _parse(path)
    described = set(graph.objects(None, _uri("ore:describes")))
    tops = [each for each in described if not described.intersection(graph.subjects(_uri("ore:aggregates"), each))]
    if len(tops) != 1:
        raise UnreadableError(f"{path} has {len(tops)} topmost Aggregations with a Resource Map, and EAD takes one.")
    parts = [EadUnit(depth, each, None) for depth, each in enumerate(_ancestors(graph, tops[0]))]
    seen = set()
    stack: list[tuple[int, Term]] = [(len(parts), tops[0])]
    while stack:
        depth, resource = stack.pop()
        if resource in seen:
            raise UnreadableError(f"In {path}, {resource} is aggregated twice, so it is no hierarchy.")
        seen.add(resource)
        members = list(_in_order(graph, resource)) if resource in described else []
        is_own = members and (members[0], RDF.type, _uri("nestor:Description")) in graph
        parts.append(EadUnit(depth, _description(graph, members.pop(0) if is_own else resource), None))
        stack += [(depth + 1, member) for member in reversed(members)]
    return parts


def _uri(name: str) -> URIRef:
    return URIRef(expanded(name))


def _parse(path: Path) -> Graph:
    data = path.read_bytes().removeprefix(b"\xef\xbb\xbf").lstrip()
    syntax = (
        "jsonld" if data.startswith((b"{", b"[")) else "rdfxml" if re.match(rb"<\?xml|<rdf:RDF", data) else "turtle"
    )
    try:
        if syntax == "jsonld" and _names_remote_context(orjson.loads(data)):
            raise ValueError("it refers to a JSON-LD context elsewhere, which is not fetched")
        return Graph().parse(data=data, format=SYNTAXES[syntax].parser)
    except Exception as error:  # Each of rdflib's parsers has exceptions of its own.
        raise UnreadableError(f"{path} cannot be read as RDF: {' '.join(str(error).split())[:200]}.") from error


def _names_remote_context(document: object) -> bool:
    stack = [(document, False)]
    while stack:
        value, is_context = stack.pop()
        if isinstance(value, str) and is_context:
            return True
        if isinstance(value, list):
            stack += [(each, is_context) for each in value]
        elif isinstance(value, dict):
            stack += [(each, key in ("@context", "@import")) for key, each in value.items()]
    return False


def _ancestors(graph: Graph, top: Term) -> list[Description]:
    chain: list[Term] = []
    above = next(
        (
            up
            for each in (top, *_in_order(graph, top))
            for up in graph.objects(each, _uri("ore:isAggregatedBy"))
            if up != top
        ),
        None,
    )
    while above is not None and above not in chain:
        chain.append(above)
        above = graph.value(above, _uri("ore:isAggregatedBy"))
    return [_description(graph, each) for each in reversed(chain)]


def _in_order(graph: Graph, aggregation: Term) -> Iterator[Term]:
    """An Aggregation's descriptions and subdivisions, in the order of their Proxies."""
    proxies = set(graph.subjects(_uri("ore:proxyIn"), aggregation))
    proxies -= {each for proxy in proxies for each in graph.objects(proxy, _uri("nestor:isMetadataOf"))}
    following = {each: graph.value(each, _uri("nestor:hasNext")) for each in proxies}
    for start in [*sorted(proxies.difference(following.values()), key=str), *sorted(proxies, key=str)]:
        proxy: Term | None = start
        while proxy is not None and proxy in following:
            if (resource := graph.value(proxy, _uri("ore:proxyFor"))) is not None:
                yield resource
            proxy = following.pop(proxy)


def _description(graph: Graph, resource: Term) -> Description:
    def texts(name: str) -> list[str]:
        return sorted(str(each) for each in graph.objects(resource, _uri(name)) if isinstance(each, Literal))

    description: Description = {}
    for title in texts("dc:title")[:1]:
        description["title"] = title
    for level in texts("nestor:level")[:1]:
        description["level"] = level
    for code in texts("nestor:referenceCode")[:1]:
        description["reference_code"] = code
    already_used = {"genres": description.get("level"), "identifiers": description.get("reference_code")}
    for field, (term, _) in dc_terms.TERMS.items():
        values: list[Text] = [{"text": text} for text in texts(predicate(term)) if text != already_used.get(field)]
        if values:
            description[field] = values
    for period in texts("dcterms:temporal"):
        description.setdefault("notes", []).append({"text": period, "label": "temporal"})
    if dates := texts("dc:date"):
        description["dates"] = [read_date(text) for text in dates]
    if links := sorted(map(str, graph.objects(resource, _uri("dcterms:hasFormat")))):
        description["digital_objects"] = [{"url": url} for url in links]
    give_title(description)
    return description
