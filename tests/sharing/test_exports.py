from pathlib import Path

import pyshacl
import pytest
from lxml import etree
from rdflib import Graph, Namespace, URIRef
from rdflib.compare import isomorphic

from tests.support.archives import as_ead, as_nsm, rossi, unit
from tests.support.portal import hold, portal_of
from tests.support.provider import dc
from tests.support.schemas import ead_paths, valid

ORE, OWN = Namespace("http://www.openarchives.org/ore/terms/"), Namespace("urn:nestor:terms#")
SYNTAXES = {"jsonld": "json-ld", "turtle": "turtle", "rdfxml": "xml"}
BASE = "https://archives.example/portal"

# rdflib's own JSON-LD parser and pySHACL use classes that rdflib has deprecated.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def canonical(xml):
    return etree.canonicalize(etree.fromstring(xml.encode()))


def shacl(graph):
    return pyshacl.validate(graph, shacl_graph=Graph().parse(Path(__file__).with_name("ore_shapes.ttl")))


@pytest.fixture
def papers():
    root = rossi()
    root["Letters"]["1943"][
        "Postcard"
    ].did = '<dao href="https://a.example/front side.jpg"/><dao href="https://a.example/back"/><dao href="local\\x"/>'
    root["Letters"]["1943"]["Telegram"].did = '<dao href="https://a.example/back"/><unitid>T"1\\</unitid>'
    root["Letters"].more = '<odd odd="kept"><p>Mixed <emph>content</emph> &amp; more</p></odd>'
    return root


@pytest.fixture
def ids(home, papers):
    home.general["base_url"] = f"{BASE}/"
    return {path[-1]: node_id for path, node_id in reversed(hold(home, rossi=papers).ids().items())}


def test_ead_comes_out_as_it_came_in_less_what_is_internal(home, papers):
    expected = as_ead(papers, "rossi")
    papers["Letters"].children.insert(1, unit("Secret", "Deeper", attributes='audience="internal"'))
    papers["Diaries"].did = '<unitid audience="internal">Secret</unitid>'
    exported = hold(home, rossi=papers).ok("export", home.dump()[0]["id"], "--format", "ead").out
    assert "".join(canonical(exported).split()) == "".join(canonical(expected).split())
    home.configure("rossi", include_internal=True).ok("index")
    assert canonical(home.ok("export", home.dump()[0]["id"]).out) == canonical(as_ead(papers, "rossi"))


def test_a_subtree_comes_inside_its_ancestors(home, ids, papers):
    exported = home.ok("export", ids["1943"], "--format", "ead").out
    kept = unit(
        "Rossi papers",
        unit("Letters", papers["Letters"]["1943"], level="series", more=papers["Letters"].more),
        level="fonds",
    )
    assert canonical(exported) == canonical(as_ead(kept, "rossi"))
    with portal_of(home) as portal:
        assert portal.get(f"/records/{ids['1943']}/ead.xml").text == exported


def test_sets_and_dublin_core_come_out_as_valid_ead(home, provider, corpus):
    sets, records = as_nsm(rossi())
    odd = dc(
        "Odd <&>",
        type="Text",
        date=["ca. 850", "44 BC", "s.d."],
        identifier=["x y", "https://a.example/%zz[1]#a#b.jpg"],
        creator="A",
        subject="B",
        language="en GB",
        rights="Open",
        description="D",
        coverage="P",
        format="F",
    )
    provider.publish(sets, records | {"odd": (odd, ["0001"])})
    home.configure(source=provider).harvest()
    assert ead_paths(valid(corpus, "ead.xsd", home.ok("export", home.dump()[0]["id"]).out.encode())) == home.paths()
    leaf = home.ids()["Rossi papers", "Letters", "1944"]
    assert ead_paths(valid(corpus, "ead.xsd", home.ok("export", leaf).out.encode()))[-1] == (
        "Rossi papers",
        "Letters",
        "1944",
    )


def test_resource_maps_keep_the_data_models_rules_in_all_three_syntaxes(home, ids):
    graphs = []
    for syntax, parser in SYNTAXES.items():
        text = home.ok("export", ids["Letters"], "--format", syntax).out
        conforms, _, report = shacl(Graph().parse(data=text, format=parser))
        assert conforms, report
        suffix = {"turtle": "ttl", "rdfxml": "rdf"}.get(syntax, syntax)
        graphs.append(
            Graph().parse(data=text.replace(f'.{suffix}"', '.map"').replace(f".{suffix}>", ".map>"), format=parser)
        )
    assert isomorphic(graphs[0], graphs[1])
    assert isomorphic(graphs[0], graphs[2])
    graphs[0].remove((None, ORE.proxyFor, URIRef("https://a.example/back")))
    assert not shacl(graphs[0])[0]


def test_an_aggregation_leads_to_its_map_and_a_proxy_to_its_resource(home, ids):
    path, uri = f"/ore/{ids['1943']}", URIRef(f"{BASE}/ore/{ids['1943']}")
    with portal_of(home) as portal:
        for accept, ending in {
            "*/*": ".jsonld",
            "text/turtle": ".ttl",
            "text/turtle;q=0.2, application/rdf+xml": ".rdf",
        }.items():
            answer = portal.get(path, headers={"Accept": accept})
            assert (answer.status_code, answer.headers["location"], answer.headers["vary"]) == (
                303,
                f"{uri}{ending}",
                "Accept",
            )
        graph = Graph().parse(data=portal.get(f"{path}.ttl").text, format="turtle")
        assert shacl(graph)[0]
        assert len(list(graph.subjects(ORE.describes, None))) == 1
        postcard = URIRef(f"{uri}/proxies/{ids['Postcard']}")
        assert graph.value(postcard, OWN.hasNext) == URIRef(f"{uri}/proxies/{ids['Telegram']}")
        objects = {str(graph.value(each, ORE.proxyFor)) for each in graph.objects(postcard, OWN.isMetadataOf)}
        assert objects == {"https://a.example/front%20side.jpg", "https://a.example/back"}
        for proxy, resource in graph.subject_objects(ORE.proxyFor):
            assert portal.get(proxy.removeprefix(BASE)).headers["location"] == str(resource)
        assert f'rel="resourcemap" type="text/turtle" href="{uri}.ttl"' in portal.get(f"/records/{ids['1943']}").text


@pytest.mark.parametrize("syntax", SYNTAXES)
@pytest.mark.parametrize("top", ["Rossi papers", "1943", "Postcard"])
def test_an_ore_export_converts_to_ead_with_the_same_hierarchy(home, ids, corpus, tmp_path, syntax, top):
    (tmp_path / "export").write_text(home.ok("export", ids[top], "--format", syntax).out, "utf-8")
    converted = valid(corpus, "ead.xsd", home.ok("convert", tmp_path / "export").out.encode())
    assert ead_paths(converted) == ead_paths(etree.fromstring(home.ok("export", ids[top]).out.encode()))
    assert "https://a.example/back" in converted.xpath("//@*[local-name() = 'href']")


def test_converting_fetches_no_context(home, provider, tmp_path):
    (tmp_path / "export").write_text(f'{{"@context": ["{provider.url}?verb=Identify"]}}')
    assert ("not fetched" in home.run("convert", tmp_path / "export").err, provider.requests) == (True, [])
