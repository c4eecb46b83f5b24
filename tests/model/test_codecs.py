import pytest
from hypothesis import given
from hypothesis import strategies as st

from nestor import Hierarchy, ModelError, insm, nsm, setspec
from tests.model.definitions import trees

PAPER = Hierarchy({"fonds": None, "A": "fonds", "s1": "A", "s2": "A", "s3": "A", "B": "fonds"})
PAPER_NAMES = {
    "s1": ["0001"],
    "s2": ["0002"],
    "s3": ["0003"],
    "A": ["0001:0001", "0002:0001", "0003:0001"],
    "B": ["0004"],
    "fonds": ["0001:0001:0001", "0002:0001:0001", "0003:0001:0001", "0004:0001"],
}


def listed(names):
    return {name: str(division) for division, each in names.items() for name in each}


def renamed(tree, name):
    return Hierarchy({name[node]: name.get(tree.parent(node)) for node in tree})


def test_an_nsm_setspec_is_the_path_from_the_root():
    specs = nsm.encode(PAPER)
    assert [specs[each] for each in ("fonds", "B", "s2")] == ["0001", "0001:0002", "0001:0001:0002"]


@given(trees(forest=True), st.randoms())
def test_nsm_round_trip_in_any_listing_order(tree, random):
    specs = nsm.encode(tree)
    listing = random.sample(list(specs.values()), len(specs))
    assert nsm.decode(listing) == renamed(tree, specs)


@pytest.mark.parametrize(
    ("listing", "order"),
    [
        (["f:10", "f:9"], ["f:9", "f:10"]),
        (["f:10", "f:x", "f:9"], ["f:10", "f:x", "f:9"]),
        (["f:a:1", "f:b", "f:a"], ["f:b", "f:a"]),
        (["f:b:1", "f:a", "f:c:1:1"], ["f:b", "f:a", "f:c"]),
    ],
)
def test_nsm_siblings_go_by_number_or_else_as_listed(listing, order):
    assert nsm.decode(listing).children("f") == order


@given(st.lists(st.lists(st.sampled_from(["a", "b", "ab"]), min_size=1, max_size=4).map(":".join)))
def test_every_implied_set_is_listed_once(specs):
    implied = {":".join(spec.split(":")[: n + 1]) for spec in specs for n in range(spec.count(":") + 1)}
    assert sorted(setspec.in_listed_order(specs)) == sorted(implied)


@pytest.mark.parametrize("codec", [nsm, insm])
@pytest.mark.parametrize("segment", [lambda division: "same", lambda division: f"é {division}"])
def test_illegal_or_clashing_segments_are_refused(codec, segment):
    with pytest.raises(ModelError):
        codec.encode(PAPER, segment=segment)


@pytest.mark.parametrize(
    ("identifier", "specs", "described"),
    [
        ("1:2", ["1:2"], "1:2"),
        ("oai:a.example:1:2", ["1", "1:2"], "1:2"),
        ("oai:a.example:1", ["1", "1:2"], None),
        ("oai:a.example:7:2", ["2"], None),
        ("oai:a.example:1:2", [], None),
    ],
)
def test_set_records(identifier, specs, described):
    assert setspec.described_set(identifier, specs) == described


def test_insm_names_are_those_of_the_papers_example():
    assert insm.encode(PAPER) == PAPER_NAMES


def test_the_papers_insm_headers_give_its_tree():
    headers = [setspec.with_prefixes(names) for names in PAPER_NAMES.values()]
    found = insm.decode({}, headers)
    assert found.tree == renamed(PAPER, {division: each[0] for division, each in PAPER_NAMES.items()})
    assert found.inferred == []


def test_merging_carries_upward():
    found = insm.decode(dict.fromkeys(listed(PAPER_NAMES), ""), [PAPER_NAMES["A"]])
    assert found.names["0001:0001:0001"] == PAPER_NAMES["fonds"][:3]


@given(trees(forest=True), st.data())
def test_insm_round_trip_whichever_divisions_have_records(tree, data):
    names = insm.encode(tree)
    with_records = data.draw(st.sets(st.sampled_from(list(tree))))
    listing = dict(data.draw(st.permutations(list(listed(names).items()))))
    found = insm.decode(listing, [names[division] for division in with_records])
    assert found.tree == renamed(tree, {division: found.named[each[0]] for division, each in names.items()})
    assert len(found.tree) == len(tree)


def test_merging_by_set_name_is_reported():
    found = insm.decode(listed(PAPER_NAMES), [PAPER_NAMES["fonds"]])
    assert found.inferred == ["0001:0001"]


def test_namesakes_stay_apart_when_they_are_leaves_or_have_records():
    listing = {name: "Fonds" if name in PAPER_NAMES["fonds"] else "Letters" for name in listed(PAPER_NAMES)}
    found = insm.decode(listing, [["0001:0001"], ["0002:0001", "0003:0001"]])
    assert found.tree.children(found.tree.roots[0]) == ["0001:0001", "0002:0001", "0004"]


def test_headers_that_form_a_cycle_still_give_a_tree():
    found = insm.decode({}, [["a:x", "b"], ["a", "b:y"]])
    assert len(found.tree) == 2
    assert found.cut == found.tree.roots


@given(trees(forest=True))
def test_the_model_is_detected(tree):
    specs, names = nsm.encode(tree), insm.encode(tree)
    assert not insm.fits({spec: str(n) for n, spec in specs.items()}, [[spec] for spec in specs.values()])
    branches = any(len(tree.children(node)) > 1 for node in tree)
    assert insm.fits(listed(names), names.values()) == branches


def test_insm_is_detected_when_only_its_leaves_have_records():
    assert insm.fits(listed(PAPER_NAMES), [["0001"], ["0004"]])


@pytest.mark.parametrize(
    ("listing", "headers"),
    [
        ({"a": "A", "b": "B"}, [["a", "b"]]),
        ({"a": "A", "a:x": "Maps", "b": "B", "b:y": "Deeds"}, [["a:x", "b:y"]]),
        ({"a": "A", "a:1": "Letters", "b": "B", "b:1": "Letters"}, [["a:1"], ["b:1"]]),
    ],
)
def test_records_in_unrelated_sets_are_not_taken_for_insm(listing, headers):
    assert not insm.fits(listing, headers)


def test_a_single_chain_fits_both():
    assert insm.is_single_chain(["1", "1:1", "1:1:1"])
    assert not insm.is_single_chain(["1"])
    assert not insm.is_single_chain(["1:1", "1:2"])
