"""OAI-ORE: each division is an Aggregation of its own description, its leaves' descriptions and its subdivisions.

Every aggregated resource has a Proxy. The Proxies of descriptions and subdivisions form a chain in original
order. A description's Proxy points with `isMetadataOf` to the Proxies of its digital objects.
"""

from collections.abc import Iterator
from datetime import UTC, datetime
from hashlib import blake2b
from itertools import chain

from sqlalchemy import Connection

from harvester.store import Tree, providers
from nestor import Node
from nestor.record import object_addresses
from portal.addresses import Addresses, is_web_link
from portal.exports import dc_terms
from portal.exports.markup import as_uri, language
from portal.exports.rdf import Literal, Resource, Syntax, expanded

_ELEMENTS = {
    "title",
    "creator",
    "contributor",
    "subject",
    "description",
    "publisher",
    "date",
    "type",
    "identifier",
    "language",
    "relation",
}


def export(
    connection: Connection, node: Node, addresses: Addresses, syntax: Syntax, *, subtree: bool
) -> Iterator[bytes]:
    """The node's Resource Map, and with `subtree` those of all divisions below it."""
    tree = Tree(connection)
    modified = providers.get(connection, node.provider).linked_at or datetime.now(UTC)
    maps = _ResourceMaps(tree, addresses, syntax.suffix, modified)
    below = (each for each, has_children in tree.walk(node) if has_children) if subtree else ()
    resources = chain(maps.context(node), chain.from_iterable(map(maps.of, chain([node], below))))
    return map(str.encode, syntax.write(resources))


def predicate(term: str) -> str:
    """`dc:` for the elements of simple Dublin Core, as their `dcterms:` versions expect resources and not text."""
    return f"{'dc' if term in _ELEMENTS else 'dcterms'}:{term}"


def objects_of(node: Node) -> dict[str, str]:
    """From the key of each digital object's Proxy to its URI. Links that are not web URLs are left out."""
    uris = (as_uri(url) for url in object_addresses(node.description) if is_web_link(url))
    return {f"o{blake2b(uri.encode(), digest_size=10).hexdigest()}": uri for uri in uris if is_web_link(uri)}


class _ResourceMaps:
    def __init__(self, tree: Tree, addresses: Addresses, suffix: str, modified: datetime) -> None:
        self._tree, self._addresses, self._suffix = tree, addresses, suffix
        self._modified = Literal(f"{modified:%Y-%m-%dT%H:%M:%SZ}", datatype="xsd:dateTime")
        self._agent = f"{addresses.base}/#aggregator"

    def context(self, node: Node) -> Iterator[Resource]:
        """The agent that made the maps, and the Aggregations of the node's ancestors."""
        yield Resource(self._agent, [_type("dcterms:Agent"), ("foaf:name", Literal("NESTOR Aggregator"))])
        for above, below in zip(node.ancestors, node.path[1:], strict=True):
            uri = self._addresses.aggregation(above.id)
            yield Resource(uri, [("dc:title", Literal(above.title)), ("ore:isDescribedBy", f"{uri}.{self._suffix}")])
            # A leaf is aggregated as a description, and not as an Aggregation.
            is_leaf = below.id == node.id and node.size == 1
            part = (self._addresses.record if is_leaf else self._addresses.aggregation)(below.id)
            yield Resource(part, [("ore:isAggregatedBy", uri)])

    def of(self, division: Node) -> Iterator[Resource]:
        uri = self._addresses.aggregation(division.id)
        resource_map = f"{uri}.{self._suffix}"
        about: list[tuple[str, str | Literal]] = [
            ("ore:describes", uri),
            ("dcterms:creator", self._agent),
            ("dcterms:modified", self._modified),
        ]
        yield Resource(resource_map, [_type("ore:ResourceMap"), *about])
        yield Resource(
            uri, [_type("ore:Aggregation"), ("ore:isDescribedBy", resource_map), ("dc:title", Literal(division.title))]
        )
        previous = None
        for node, is_division in chain([(division, False)], self._tree.walk(division, depth=1)):
            proxy = f"{uri}/proxies/{node.id}"
            objects = {} if is_division else objects_of(node)
            part = self._subdivision(node) if is_division else self._description(node)
            links: list[tuple[str, str | Literal]] = [
                ("nestor:isMetadataOf", f"{uri}/proxies/{key}") for key in objects
            ]
            yield Resource(uri, [("ore:aggregates", each) for each in (part.uri, *objects.values())])
            yield part
            yield _proxy(proxy, part.uri, uri, links + ([("edm:isNextInSequence", previous)] if previous else []))
            yield from (_proxy(f"{uri}/proxies/{key}", target, uri, []) for key, target in objects.items())
            if previous:
                yield Resource(previous, [("nestor:hasNext", proxy)])
            previous = proxy

    def _subdivision(self, node: Node) -> Resource:
        uri = self._addresses.aggregation(node.id)
        return Resource(
            uri,
            [
                _type("ore:Aggregation"),
                ("ore:isDescribedBy", f"{uri}.{self._suffix}"),
                ("dc:title", Literal(node.title)),
            ],
        )

    def _description(self, node: Node) -> Resource:
        description = node.description
        statements: list[tuple[str, str | Literal]] = [_type("nestor:Description")]
        for term, value in dc_terms.statements(description, qualified=True):
            is_resource = term == "hasFormat" and is_web_link(as_uri(value["text"]))
            statements.append(
                (
                    predicate(term),
                    as_uri(value["text"]) if is_resource else Literal(value["text"], language(value.get("lang"))),
                )
            )
            if is_web_link(authority := as_uri(value.get("uri", ""))):
                statements.append((f"dcterms:{term}", authority))
        # RDF values are unordered, so the level and reference code also get predicates of their own.
        for name, text in (("level", description.get("level")), ("referenceCode", description.get("reference_code"))):
            statements += [(f"nestor:{name}", Literal(text))] if text else []
        return Resource(self._addresses.record(node.id), statements)


def _type(name: str) -> tuple[str, str | Literal]:
    return "rdf:type", expanded(name)


def _proxy(uri: str, resource: str, aggregation: str, more: list[tuple[str, str | Literal]]) -> Resource:
    return Resource(uri, [_type("ore:Proxy"), ("ore:proxyFor", resource), ("ore:proxyIn", aggregation), *more])
