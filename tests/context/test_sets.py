"""Chains from setSpecs: NS-M and INS-M."""

import random

import pytest

from tests.support.archives import SERVINGS, as_insm, as_nsm, rossi, unit
from tests.support.home import path_of
from tests.support.provider import dc


@pytest.fixture
def harvested(home, provider):
    def harvest(listed, records, **settings):
        provider.publish(listed, records)
        home.report = home.configure(source=provider, **settings).harvest()
        return home

    return harvest


@pytest.mark.parametrize("structure", SERVINGS)
def test_each_serving_is_detected_and_gives_the_tree_in_order(harvested, structure):
    roots = [rossi(), unit("Harbour", unit("Plans", "Quay"), level="fonds")]
    home = harvested(*SERVINGS[structure](*roots))
    assert home.report["structure"] == structure
    assert home.paths() == roots[0].paths() + roots[1].paths()
    assert [node["level"] for node in home.dump()[:3]] == ["fonds", None, "series"]


@pytest.mark.parametrize("serve", [as_nsm, as_insm])
def test_without_set_records_divisions_are_named_by_their_sets(harvested, serve):
    home = harvested(*serve(rossi(), set_records=False))
    assert home.paths() == rossi().paths()
    assert {node["title"] for node in home.dump() if not node["identifier"]} == {
        "Rossi papers",
        "Letters",
        "1943",
        "Diaries",
    }


@pytest.mark.parametrize("serve", [as_nsm, as_insm])
@pytest.mark.parametrize("seed", range(3))
def test_children_may_come_before_their_parents(harvested, serve, seed):
    sets, records = (dict(random.Random(seed).sample(list(each.items()), len(each))) for each in serve(rossi()))
    home = harvested(sets, records)
    assert sorted(home.paths()) == sorted(rossi().paths())
    assert home.paths().index(("Rossi papers", "Letters")) < home.paths().index(("Rossi papers", "Diaries"))


def test_a_division_keeps_its_id_from_placeholder_to_set_name_to_set_record(harvested):
    item = {"oai:test:x": (dc("Item"), ["f", "f:0002"])}
    home = harvested({}, item)
    assert home.paths()[-1] == ("f", "0002", "Item")
    ids = [node["id"] for node in home.dump()]
    harvested({"f": "Fonds", "f:0002": ("Series", dc(description="About the series"))}, item)
    assert home.found("about") == [("Fonds", "Series")]
    harvested({}, item | {"f:0002": (dc("Described", date="1900"), ["f:0002"])})
    assert [(node["id"], node["identifier"]) for node in home.dump()] == list(
        zip(ids, [None, "f:0002", "oai:test:x"], strict=True)
    )
    harvested({}, item).harvest("--accept-deletions")
    assert (home.paths()[-1], [node["id"] for node in home.dump()]) == (("f", "0002", "Item"), ids)


def test_a_leaf_that_becomes_a_division_and_a_leaf_again_keeps_its_id(harvested):
    leaf = {"oai:test:f:1": (dc("File"), ["f"])}
    file_id = harvested({}, leaf).ids()["f", "File"]
    home = harvested({}, {"oai:test:f:1": (dc("File"), ["f:1"]), "oai:test:x": (dc("Item"), ["f:1"])})
    assert home.dump()[-1]["ancestors"][-1]["id"] == file_id
    assert harvested({}, leaf).ids()["f", "File"] == file_id
    assert len(home.dump()) == 2


def test_an_empty_set_is_a_division(harvested):
    assert harvested({"f": "F", "f:a": "A", "f:b": "B"}, {"x": (dc("X"), ["f:b"])}).paths()[1] == ("F", "A")


def test_a_record_in_unrelated_sets_keeps_every_chain(harvested):
    sets = {"a": "Alpha", "a:1": "Minutes", "a:2": "Deeds", "b": "Beta"}
    records = {"x": (dc("Shared"), ["b", "a:1"])}
    home = harvested(sets, records)
    [node] = [each for each in home.dump() if each["identifier"]]
    assert path_of(node) == ("Alpha", "Minutes", "Shared")
    assert [[step["title"] for step in chain] for chain in node["other_chains"]] == [["Beta"]]
    assert "1 records have several" in home.report["warnings"][0]
    assert home.found("shared", "--within", home.ids()["Beta",]) == [path_of(node)]
    harvested(sets | {"b": "Gamma"}, records)
    assert (home.report["indexed"], home.found("gamma shared"), home.found("beta shared")) == (
        2,
        [path_of(node)],
        [],
    )


def test_a_single_chain_is_taken_as_nsm_until_the_setting_says_otherwise(harvested, provider):
    chain = unit("Fonds", unit("Series", "Item"))
    home = harvested(*as_insm(chain))
    assert "single chain" in home.report["warnings"][0]
    assert home.paths()[0] == ("Series",)
    provider.requests.clear()
    home.configure(structure="insm").ok("index")
    assert (home.paths(), provider.requests) == (chain.paths(), [])
    assert home.found("fonds item") == [("Fonds", "Series", "Item")]


def test_divisions_merged_by_name_are_reported(harvested):
    tree = unit("Fonds", unit("Sub", unit("A", "a"), unit("B", "b")), unit("C", "c"))
    home = harvested(*as_insm(tree, set_records=False))
    assert home.paths() == tree.paths()
    assert "2 divisions were inferred" in home.status()["findings"][0]


def test_insm_follows_its_sets_although_the_ancestors_are_not_sent_again(harvested, provider):
    tree = unit("Fonds", unit("A", "a"), unit("B", "b"))
    sets, records = as_insm(tree)
    ids = harvested(sets, records).ids()
    added = {"oai:test:c": (dc("c"), ["0003"])}
    home = harvested(sets | {"0003": "C", "0003:0001": "Fonds"}, records | added)
    assert home.paths() == [*tree.paths(), ("Fonds", "C"), ("Fonds", "C", "c")]
    assert (home.report["indexed"], home.ids().items() > ids.items()) == (2, True)
    harvested(
        {spec: name for spec, name in sets.items() if spec[:4] != "0002"},
        {k: v for k, v in records.items() if v[1] != ["0002"]},
    )
    assert home.paths() == tree.paths()[:3]


def test_one_insm_set_gives_its_path_to_the_root(harvested):
    home = harvested(*as_insm(rossi()), sets=["0002"])
    assert home.paths() == [path for path in rossi().paths() if "Letters" not in path]


def test_depth_is_no_obstacle(harvested, provider):
    provider.page_size = 500
    home = harvested({}, {"x": (dc("Bottom"), [":".join("1" * 990)])})
    assert len(home.search("bottom")["hits"][0]["ancestors"]) == 990
