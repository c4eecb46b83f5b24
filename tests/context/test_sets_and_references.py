"""Sets whose names begin with a field, records that have both sets and parents, and parents that are named loosely."""

import re

import pytest
from sqlalchemy import update

from harvester.linking import field_names
from harvester.store import schema
from tests.context.test_other_structures import MODS
from tests.support.home import path_of
from tests.support.provider import dc

ITEM = "https://omeka.example/s/town/item/{}".format


def other_chains(home, title):
    node = next(each for each in home.dump() if each["title"] == title)
    return [[step["title"] for step in chain] for chain in node.get("other_chains", ())]


@pytest.mark.parametrize(
    ("listed", "in_headers", "expected"),
    [
        ({"isPartOf_ssim:x": "X", "desc_facet:y": "Y"}, [], {"isPartOf_ssim", "desc_facet"}),
        ({}, ["collection:LMA", "type:ART", "subject:shs"], {"collection", "type", "subject"}),
        ({"hdl:12": "Maps", "sammlung:karten": "Karten"}, [], {"hdl", "sammlung"}),
        ({"publication": "publication", "publication:maps": "Maps"}, [], {"publication"}),
        ({"collection": "The Weld collection", "collection:1": "Deeds"}, [], set()),
        ({"collection:1": "Deeds"}, ["collection"], set()),
        ({"rossi:letters": "Letters", "fonds:1": "Wills", "0001:0002": "Maps", "ms_12:a": "Deeds"}, [], set()),
    ],
)
def test_field_names_are_told_from_roots(listed, in_headers, expected):
    assert field_names.find(listed, in_headers) == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sickle/ListSets.xml", {"ddc", "doc-type"}),
        ("share-providers/boise_state-01.xml", {"publication"}),
        ("share-providers/asu-01.xml", {"collections"}),
        ("arxiv/arxiv_oai-01.xml", set()),
        ("eprints/cogprints-01.xml", set()),
        ("dspace-erasmus/fake2-00002.xml", set()),
    ],
)
def test_field_names_of_real_providers(corpus, name, expected):
    specs = re.findall(r"<setSpec>([^<]+)", (corpus / "oai" / name).read_text("utf-8"))
    assert field_names.find({}, specs) == expected


def test_a_field_name_is_no_division_and_a_collection_comes_before_a_type(home, provider):
    sets = {"type:IMG": "Images", "collection:q": "Quays", "collection:q:n": "North", "weld:1": "Deeds"}
    records = {"1": (dc("Crane"), ["type:IMG", "collection:q"]), "2": (dc("Lease"), ["weld:1"])}
    provider.publish(sets, records)
    home.configure(source=provider).harvest()
    assert sorted(home.paths()) == [
        ("Images",),
        ("Quays",),
        ("Quays", "Crane"),
        ("Quays", "North"),
        ("weld",),
        ("weld", "Deeds"),
        ("weld", "Deeds", "Lease"),
    ]
    assert other_chains(home, "Crane") == [["Images"]]


def test_one_set_after_a_field_name_is_no_chain_to_warn_of(home, provider):
    provider.publish({"publication:maps": "Maps"}, {"1": (dc("Glebe"), ["publication:maps"])})
    assert home.configure(source=provider).harvest()["warnings"] == []


def test_ids_stay_when_a_division_turns_out_to_be_a_field_name(home, provider):
    sets = {"collection:a": "Maps", "collection:b": "Maps", "collection:c": "Empty", "collection:d": "Empty"}
    records = {"1": (dc("Glebe"), ["collection:a"]), "2": (dc("Tithe"), ["collection:b"])}
    provider.publish({"collection": "Everything", **sets}, records)
    home.configure(source=provider).harvest()
    before = [(node["id"], path_of(node)[1:]) for node in home.dump()[1:]]
    provider.publish(sets, records)
    home.harvest("--accept-deletions")
    assert [(node["id"], path_of(node)) for node in home.dump()] == before
    home.ok("check")


def terms(number, *wholes):
    return dc(f"No {number}", identifier=ITEM(number), isPartOf=list(map(ITEM, wholes)))


def mods(number, *links, kind=""):
    related = "".join(
        f"<relatedItem{kind}><titleInfo><title>{ITEM(n)}</title></titleInfo></relatedItem>" for n in links
    )
    return MODS.format(
        f"No {number}", f'{related}<location><url usage="primary display">{ITEM(number)}</url></location>'
    )


def mods_with_locations(number, *links):
    return re.sub(
        r"<titleInfo><title>(http[^<]+)</title></titleInfo>",
        r"<location><url>\1</url></location>",
        mods(number, *links),
    )


def serve(provider, write, links, sets=None):
    """`links` has the numbers that each record links to. A record is in the set "a" unless `sets` says otherwise."""
    records = {f"oai:test:{n}": (write(n, *to), (sets or {}).get(n, ["a"])) for n, to in links.items()}
    provider.publish({"a": "A", "b": "B"}, records)


@pytest.mark.parametrize("write", [terms, mods, mods_with_locations])
def test_parts_are_under_their_wholes_and_the_wholes_in_their_sets(home, provider, write):
    links = {3: [2], 2: [1], 1: [], 4: []}
    serve(provider, write, links, {3: ["a", "b"], 4: ["b"]})
    assert home.configure(source=provider).harvest()["structure"] == "relations"
    assert [path for path in home.paths() if path[-1] in ("No 3", "No 4")] == [
        ("A", "No 1", "No 2", "No 3"),
        ("B", "No 4"),
    ]
    assert (other_chains(home, "No 2"), other_chains(home, "No 3")) == ([], [["B"]])
    serve(provider, write, links | {2: []}, {1: ["b"]})
    home.harvest()
    assert sorted(path for path in home.paths() if len(path) > 1) == [
        ("A", "No 2"),
        ("A", "No 2", "No 3"),
        ("A", "No 4"),
        ("B", "No 1"),
    ]
    assert other_chains(home, "No 3") == []
    home.ok("check")


def test_a_few_parts_among_many_records_are_linked_but_not_by_a_title(home, provider):
    provider.sets = {"a": "A"}
    provider.put("oai:test:part", dc("Part", isPartOf="oai:test:0"), ["a"])
    provider.put("oai:test:offprint", dc("Offprint", isPartOf="Record 1"), ["a"])
    provider.page_size = 50
    assert home.configure(source=provider.fill(20, sets=["a"])).harvest()["warnings"] == []
    assert {("A", "Record 0", "Part"), ("A", "Offprint")} < set(home.paths())


def test_a_link_to_omekas_api_names_the_item(home, provider):
    serve(provider, terms, {1: []})
    provider.put("oai:test:2", dc("No 2", isPartOf="https://omeka.example/api/items/1"), ["a"])
    home.configure(source=provider).harvest()
    assert ("A", "No 1", "No 2") in home.paths()


@pytest.mark.parametrize(
    ("links", "sets"),
    [
        pytest.param({1: [2], 2: [1]}, {}, id="mutual"),
        pytest.param({1: [2], 2: [3], 3: [1]}, {}, id="ring"),
        pytest.param({1: [2, 3], 2: [], 3: []}, {}, id="several"),
        pytest.param({1: [2, 3], 2: [1], 3: [1]}, {}, id="hub that links back"),
        pytest.param({1: [2], 2: []}, {2: ["b"]}, id="into another set"),
        pytest.param({1: [], **{n: [n - 1] for n in range(2, 7)}}, {}, id="each to the one before"),
        pytest.param({1: [2], 2: [1], 3: [4], 4: []}, {}, id="among links that are no tree"),
    ],
)
def test_links_that_only_say_see_also_make_no_parents(home, provider, links, sets):
    serve(provider, mods, links, sets)
    report = home.configure(source=provider).harvest()
    assert (report["structure"], max(map(len, home.paths()))) == ("nsm", 2)


def test_a_link_of_another_type_makes_no_parent(home, provider):
    serve(provider, mods, {1: [], 2: [1]})
    provider.put("oai:test:3", mods(3, 1, kind=' type="original"'), ["a"])
    home.configure(source=provider).harvest()
    assert {("A", "No 1", "No 2"), ("A", "No 3")} < set(home.paths())


def test_links_are_found_in_records_that_an_earlier_release_stored(home, provider):
    serve(provider, mods, {1: [], 2: [1]})
    home.configure(source=provider, structure="nsm").harvest()
    ids = {node["id"] for node in home.dump()}
    with home.services() as services, services.store.write() as connection:
        connection.execute(update(schema.providers).values(has_references=False))
    home.configure(structure="auto").ok("index")
    assert ("A", "No 1", "No 2") in home.paths()
    assert {node["id"] for node in home.dump()} == ids


def test_archivesspace_mods_is_linked_by_a_title_that_only_one_collection_can_bear(home, provider):
    collections = [(2, "Board, Harbour"), (2, "Board"), (3, "Board"), (2, "Maps"), (2, "Maps"), (2, "Deeds")]
    hosts = [(2, "Board, Harbour, MS.1"), (2, "Board, MS.2"), (3, "Board, A.2"), (2, "Maps, MS.4")]
    hosts += [(2, "Deeds, MS.5"), (2, "Deeds, MS.6"), (2, "Board, Dock, MS.7")]
    name = "oai:archivesspace:/repositories/{}/{}/{}".format
    for n, (repository, title) in enumerate(collections):
        provider.put(name(repository, "resources", n), MODS.format(title, ""))
    for n, (repository, label) in enumerate(hosts):
        host = f'<relatedItem type="host">{label}</relatedItem>'
        provider.put(name(repository, "archival_objects", n), MODS.format(f"File {n}", host))
    home.configure(source=provider).harvest()
    identifiers = {node["id"]: node["identifier"] for node in home.dump()}
    assert {node["title"]: identifiers[node["ancestors"][0]["id"]] for node in home.dump() if node["ancestors"]} == {
        "File 0": name(2, "resources", 0),
        "File 1": name(2, "resources", 1),
        "File 2": name(3, "resources", 2),
    }
