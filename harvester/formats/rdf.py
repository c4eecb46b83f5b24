"""Dublin Core in RDF/XML, and the Europeana Data Model."""

from collections.abc import Iterator

from harvester.formats import dublin_core
from harvester.formats.draft import Draft, PageRank
from harvester.formats.dublin_core import Statement, statement
from harvester.formats.fields import XML_LANG, attribute, line
from harvester.xml.parsing import Element, child, child_text, children, local_name

_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
_AGGREGATIONS = ("Aggregation", "EuropeanaAggregation")
_LABELS = ("prefLabel", "name", "label", "value", "title", "altLabel")
_CONTAINERS = ("Bag", "Seq", "Alt")
# These tie the parts of one record together, or serve Europeana's own portal.
_WIRING = {"aggregatedCHO", "aggregates", "proxyFor", "proxyIn", "europeanaProxy", "lineage", "ugc", "completeness"}
_WIRING |= {"datasetName", "collectionName", "country", "hasQualityAnnotation", "conformsTo"}
# The values of these are addresses to follow, and a label must not take their place.
_LINKS = {"isPartOf", "isShownAt", "isShownBy", "hasView", "object", "preview", "hasFormat", "identifier", "relation"}


def read(draft: Draft, root: Element) -> None:
    # Whatever is described, at any depth, has a name that begins with a capital.
    nodes = [each for each in root.iterdescendants("*") if local_name(each.tag)[:1].isupper()]
    by_address = {address: each for each in nodes if len(each) and (address := attribute(each, "about"))}
    subjects = _subjects(root, nodes)
    aggregations = [each for each in nodes if local_name(each.tag) in _AGGREGATIONS and each not in subjects]
    statements = [each for node in subjects for each in _statements(node, by_address)]
    # The language of an aggregation is that of the country which provides it.
    statements += [each for node in aggregations for each in _statements(node, by_address) if each[0] != "language"]
    dublin_core.read_statements(draft, statements)
    for node in aggregations:
        _holder_address(draft, node, by_address)
    for resource in nodes:
        if local_name(resource.tag) == "WebResource":
            _web_resource(draft, resource)
    for node in subjects[:1]:
        # Its parts name it by this address.
        address = attribute(node, "about")
        if address and not address.startswith("#"):
            draft.add_once("identifiers", address, "about")
            if not aggregations:
                draft.offer_page(address, PageRank.IMPLIED)


def holds_fields(root: Element) -> bool:
    return any("purl.org/dc/" in str(each.tag) for each in root.iter("*"))


def _subjects(root: Element, nodes: list[Element]) -> list[Element]:
    """The nodes that describe the material. Europeana itself leaves the ProvidedCHO empty, and fills proxies."""
    objects = [each for each in nodes if local_name(each.tag) == "ProvidedCHO"]
    if not objects:
        described = [each for each in (root, *nodes) if dublin_core.holds_fields(each)]
        return [each for each in described if child(each, "title") is not None][:1] or described[:1] or nodes[:1]
    # A record may also carry its parent or its parts.
    links = [
        link for each in nodes if local_name(each.tag) == "Aggregation" for link in children(each, "aggregatedCHO")
    ]
    named = attribute(links[0], "resource") if links else ""
    main = next((each for each in objects if named and attribute(each, "about") == named), objects[0])
    proxies = [each for each in nodes if local_name(each.tag) == "Proxy"]
    return [main, *(each for each in proxies if child_text(each, "europeanaProxy") != "true")]


def _statements(node: Element, by_address: dict[str, Element]) -> Iterator[Statement]:
    for key, text in node.items():
        if "purl.org/dc/" in key:
            yield statement(local_name(key), str(text))
    for element in node.iterchildren("*"):
        name = local_name(element.tag)
        if name in _WIRING or element.tag == f"{_RDF}type":
            continue
        inner = next(element.iterchildren("*"), None)
        if inner is not None and local_name(inner.tag) in _CONTAINERS:
            yield from (_value(name, item, by_address) for item in inner.iterchildren("*"))
        else:
            yield _value(name, element, by_address)


def _value(name: str, element: Element, by_address: dict[str, Element]) -> Statement:
    """A property's text, or else the label of the agent, place, concept or period that it points to."""
    node = next(element.iterchildren("*"), None)
    address = attribute(element, "resource") or ("" if node is None else attribute(node, "about"))
    if (element.text or "").strip() or (node is None and not address):
        return name, element
    if name in _LINKS and address:
        return statement(name, address)
    # With parseType="Resource", the property's own element stands for the node.
    for each in [each for each in (by_address.get(address), node, element) if each is not None]:
        for label in (found for kind in _LABELS for found in children(each, kind) if (found.text or "").strip()):
            return statement(name, label.text or "", lang=label.get(XML_LANG), uri=address)
        if span := "/".join(filter(None, (child_text(each, "begin"), child_text(each, "end")))):
            return statement(name, span, uri=address)
    return statement(name, "", uri=address) if address else (name, element)


def _holder_address(draft: Draft, aggregation: Element, by_address: dict[str, Element]) -> None:
    for provider in children(aggregation, "dataProvider"):
        node = by_address.get(attribute(provider, "resource"), next(provider.iterchildren("*"), provider))
        for page in children(node, "homepage"):
            name = line(_value("dataProvider", provider, by_address)[1])
            draft.offer_holder(name, url=attribute(page, "resource"))


def _web_resource(draft: Draft, resource: Element) -> None:
    """What is said of a file, such as the date of its scanning, is not said of the material."""
    for element in resource.iterchildren("*"):
        name, inner = local_name(element.tag), next(element.iterchildren("*"), element)
        address = attribute(element, "resource") or attribute(inner, "about")
        if name == "has_service" or (name == "isReferencedBy" and ("iiif" in address or "manifest" in address)):
            draft.add_object(address, role="iiif")
        elif name == "rights":
            draft.add_once("access_terms", address or line(element))
