"""Writing RDF one resource at a time, so that a whole fonds can be streamed. rdflib needs all of a graph first."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import orjson

from portal.exports.markup import DECLARATION, element, start_tag

PREFIXES = {
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
    "ore": "http://www.openarchives.org/ore/terms/",
    "dc": "http://purl.org/dc/elements/1.1/",
    "dcterms": "http://purl.org/dc/terms/",
    "edm": "http://www.europeana.eu/schemas/edm/",
    "foaf": "http://xmlns.com/foaf/0.1/",
    "nestor": "urn:nestor:terms#",
}


class Literal(NamedTuple):
    text: str
    language: str | None = None
    datatype: str | None = None


class Resource(NamedTuple):
    uri: str
    #: Predicates as `prefix:name`. An object that is a string is a URI.
    statements: list[tuple[str, str | Literal]]


def expanded(name: str) -> str:
    prefix, _, local = name.partition(":")
    return PREFIXES[prefix] + local


def _turtle(resources: Iterable[Resource]) -> Iterator[str]:
    def term(value: str | Literal) -> str:
        if isinstance(value, str):
            return f"<{value}>"
        # JSON's escapes are Turtle's too.
        quoted = orjson.dumps(value.text).decode()
        return quoted + (f"@{value.language}" if value.language else f"^^{value.datatype}" if value.datatype else "")

    yield "".join(f"@prefix {prefix}: <{uri}> .\n" for prefix, uri in PREFIXES.items())
    for uri, statements in resources:
        yield f"\n<{uri}>\n    " + " ;\n    ".join(f"{name} {term(value)}" for name, value in statements) + " .\n"


def _json_ld(resources: Iterable[Resource]) -> Iterator[str]:
    def term(value: str | Literal) -> object:
        if isinstance(value, str):
            return {"@id": value}
        if value.language or value.datatype:
            return {"@value": value.text} | (
                {"@language": value.language} if value.language else {"@type": value.datatype}
            )
        return value.text

    yield f'{{"@context": {orjson.dumps(PREFIXES).decode()},\n"@graph": ['
    for n, (uri, statements) in enumerate(resources):
        properties: dict[str, list[object]] = {}
        for name, value in statements:
            properties.setdefault("@type" if name == "rdf:type" else name, []).append(
                value if name == "rdf:type" else term(value)
            )
        node = {"@id": uri} | {name: values[0] if len(values) == 1 else values for name, values in properties.items()}
        yield ("\n", ",\n")[n > 0] + orjson.dumps(node).decode()
    yield "\n]}\n"


def _rdf_xml(resources: Iterable[Resource]) -> Iterator[str]:
    def statement(name: str, value: str | Literal) -> str:
        if isinstance(value, str):
            return element(name, "", rdf__resource=value)
        return element(
            name, value.text, xml__lang=value.language, rdf__datatype=value.datatype and expanded(value.datatype)
        )

    yield DECLARATION + start_tag("rdf:RDF", **{f"xmlns__{prefix}": uri for prefix, uri in PREFIXES.items()})
    for uri, statements in resources:
        lines = "".join(f"\n  {statement(name, value)}" for name, value in statements)
        yield f"\n{start_tag('rdf:Description', rdf__about=uri)}{lines}\n</rdf:Description>"
    yield "\n</rdf:RDF>\n"


class Syntax(NamedTuple):
    suffix: str
    media_type: str
    #: rdflib's name for it.
    parser: str
    write: Callable[[Iterable[Resource]], Iterator[str]]


SYNTAXES = {
    "jsonld": Syntax("jsonld", "application/ld+json", "json-ld", _json_ld),
    "turtle": Syntax("ttl", "text/turtle", "turtle", _turtle),
    "rdfxml": Syntax("rdf", "application/rdf+xml", "xml", _rdf_xml),
}
