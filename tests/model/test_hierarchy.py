import pytest
from hypothesis import given
from hypothesis import strategies as st

from nestor import Hierarchy, ModelError
from nestor.hierarchy import cycles
from tests.model.definitions import trees

ARCHIVE = Hierarchy({"e": "c", "a": None, "c": "a", "b": "a", "d": "c", "z": None})


def test_children_keep_their_original_order():
    assert ARCHIVE.children("a") == ["c", "b"]
    assert list(ARCHIVE) == ["a", "c", "e", "d", "b", "z"]
    assert list(ARCHIVE.descendants("c")) == ["e", "d"]


def test_ancestors_run_from_the_root_to_the_parent():
    assert ARCHIVE.ancestors("d") == ["a", "c"]
    assert ARCHIVE.ancestors("a") == []


@pytest.mark.parametrize(("nodes", "common"), [("de", "c"), ("deb", "a"), ("cd", "c"), ("dz", None)])
def test_lowest_common_ancestor(nodes, common):
    assert ARCHIVE.lowest_common_ancestor(*nodes) == common


@given(trees(forest=True), st.data())
def test_the_lowest_common_ancestor_has_the_smallest_subtree_that_holds_them(tree, data):
    nodes = data.draw(st.lists(st.sampled_from(list(tree)), min_size=1, max_size=3))
    subtrees = {node: {node, *tree.descendants(node)} for node in tree}
    holders = [node for node in tree if subtrees[node].issuperset(nodes)]
    assert tree.lowest_common_ancestor(*nodes) == min(holders, key=lambda n: len(subtrees[n]), default=None)


@pytest.mark.parametrize("parents", [{"a": "b"}, {"a": "a"}, {"r": None, "a": "b", "b": "a"}])
def test_a_missing_parent_or_a_cycle_is_refused_by_name(parents):
    with pytest.raises(ModelError) as error:
        Hierarchy(parents)
    assert "a" in error.value.names


def test_each_cycle_is_found_once_without_what_leads_into_it():
    assert list(cycles({"t": "a", "a": "b", "b": "a", "u": "b", "s": "s", "x": "y"})) == [["a", "b"], ["s"]]


def test_depth_is_no_limit():
    chain = Hierarchy({node: node - 1 if node else None for node in range(20_000)})
    assert len(chain.ancestors(19_999)) == len(list(chain.descendants(0))) == 19_999
