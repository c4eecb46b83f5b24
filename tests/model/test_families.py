import pytest
from hypothesis import given, settings

from nestor import Hierarchy, InverseNestedSets, ModelError, NestedSets, xi, zeta
from tests.model import definitions
from tests.model.definitions import archives, collections

NESTED = {"A": "abcdefg", "B": "bg", "C": "cde", "D": "d", "E": "e"}
INVERSE = {"A": "af", "B": "abfg", "C": "acf", "D": "acdf", "E": "acef"}


def spelled(family):
    return {name: "".join(sorted(members)) for name, members in family.items()}


def accepts(model, sets):
    try:
        family = model.from_sets(dict(enumerate(sets)))
    except ModelError:
        return False
    assert dict(family) == dict(enumerate(sets))
    return True


def test_the_worked_example_maps_both_ways():
    assert spelled(zeta(NestedSets.from_sets(NESTED))) == INVERSE
    assert spelled(xi(InverseNestedSets.from_sets(INVERSE))) == NESTED


def test_both_models_give_the_worked_examples_tree():
    tree = Hierarchy({"A": None, "B": "A", "C": "A", "D": "C", "E": "C"})
    assert NestedSets.from_sets(NESTED).tree == InverseNestedSets.from_sets(INVERSE).tree == tree


@pytest.mark.parametrize(
    ("model", "sets", "at_fault"),
    [
        (InverseNestedSets, ["a", "ab", "abcd", "ac"], {"abcd", "ab", "ac"}),
        (InverseNestedSets, ["a", "acd", "ad", "abc"], {"acd", "abc"}),
        (InverseNestedSets, ["a", "abc", "abd"], {"abc", "abd"}),
        (InverseNestedSets, ["a", "bc"], {"a", "bc"}),
        (NestedSets, ["abc", "ab", "bc"], {"ab", "bc"}),
        (NestedSets, ["abc", "cd"], {"abc", "cd"}),
    ],
)
def test_a_validator_names_the_sets_that_break_the_rule(model, sets, at_fault):
    with pytest.raises(ModelError) as error:
        model.validate({name: name for name in sets})
    assert set(error.value.names) == at_fault
    assert all(repr(name) in str(error.value) for name in at_fault)


@settings(max_examples=600)
@given(collections)
def test_the_nsm_validator_agrees_with_the_definition(sets):
    assert accepts(NestedSets, sets) == definitions.is_nested(sets)


@settings(max_examples=600)
@given(collections)
def test_the_insm_validator_agrees_with_the_definition(sets):
    valid = definitions.is_inverse_nested(sets) and definitions.is_closed_under_intersection(sets)
    assert accepts(InverseNestedSets, sets) == valid


@given(archives())
def test_zeta_and_xi_agree_with_their_definitions(archive):
    nested = NestedSets.from_tree(*archive)
    inverse = zeta(nested)
    nested_sets, inverse_sets = list(nested.values()), list(inverse.values())
    assert definitions.is_nested(nested_sets)
    assert definitions.is_inverse_nested(inverse_sets)
    for name in nested:
        assert inverse[name] == definitions.literal_zeta(nested[name], nested_sets)
        assert xi(inverse)[name] == definitions.literal_xi(inverse[name], inverse_sets)


@pytest.mark.parametrize("model", [NestedSets, InverseNestedSets])
@given(archive=archives())
def test_the_sets_alone_give_the_tree_back(model, archive):
    assert model.from_sets(dict(model.from_tree(*archive))).to_tree() == archive


@given(archives(fewest=0))
def test_a_division_with_no_element_of_its_own_stays_a_division(archive):
    assert xi(zeta(NestedSets.from_tree(*archive))).to_tree() == archive


@given(archives())
def test_in_insm_the_lowest_common_ancestor_is_one_intersection(archive):
    family = InverseNestedSets.from_tree(*archive)
    for one in family:
        for other in family:
            assert family[one] & family[other] == family[family.tree.lowest_common_ancestor(one, other)]


@pytest.mark.parametrize(
    ("parents", "own"),
    [({"a": None, "b": None}, {}), ({"a": None, "b": "a"}, {"a": "x", "b": "x"}), ({"a": None}, {"b": "x"})],
)
def test_a_tree_that_is_no_family_is_refused(parents, own):
    with pytest.raises(ModelError):
        NestedSets.from_tree(Hierarchy(parents), own)
