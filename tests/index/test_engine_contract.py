"""What every engine must do."""

import uuid

import pytest

from indexer import stems
from indexer.clauses import AllOf, AnyOf, Between, Fuzzy, Phrase, Prefix, Scored, SomeOf, Stems, Term, TermSet
from indexer.documents import DocumentBuilder, Removal
from indexer.engine import Label
from nestor import Ancestor, Node

EVERYTHING = Scored(AllOf([]), 1)


def document(node_id, title, position=0):
    return DocumentBuilder().make(Node(node_id, "p", None, {"title": title}, position=position << 20))


def new_label():
    return Label("store", uuid.uuid4().hex, 1)


def ids(engine, clause=EVERYTHING, **options):
    return engine.search(clause, **{"limit": 10} | options).ids


@pytest.fixture
def index_home(make_home, engine_name):
    return make_home(engine_name)


@pytest.fixture
def engine(index_home):
    with index_home.services() as services:
        services.engine.rebuild(
            new_label(),
            [document("a", "red fox", 1), document("b", "fox red", 2), document("c", "blue hen", 3)],
        )
        yield services.engine


def test_there_is_no_label_until_an_index_is_built(index_home):
    with index_home.services() as services:
        assert services.engine.label() is None
        services.engine.rebuild(label := new_label(), [])
        assert (services.engine.label(), services.engine.count(), ids(services.engine)) == (label, 0, [])


@pytest.mark.parametrize(
    ("clause", "found"),
    [
        (Term("title", "fox"), "ab"),
        (Term("id", "c"), "c"),
        (Term("above", "c"), ""),
        (Phrase("title", ["red", "fox"]), "a"),
        (Fuzzy("title", "bleu", 1), "c"),
        (TermSet("title", ["hen", "owl"]), "c"),
        (TermSet("id", ["a", *map(str, range(50))]), "a"),
        (TermSet("id", []), ""),
        (Prefix("title", "fo"), "ab"),
        (Between("tie", None, 0), ""),
        (Between("tie", 0, None), "abc"),
        (AnyOf([]), ""),
        (SomeOf([]), ""),
        (SomeOf([Term("id", "a"), Term("title", "hen")]), "ac"),
        (Stems(stems.of_word("foxes"), {"t": 1}), "ab"),
        (Stems(stems.of_word("foxes"), {"a": 1}), ""),
        (AnyOf([Term("id", "a"), Term("title", "hen")]), "ac"),
        (AllOf([Term("title", "fox")], excluded=[Term("id", "a")]), "b"),
        (AllOf([], excluded=[Term("id", "a")]), "bc"),
        (AllOf([], optional=[Term("id", "a")]), "abc"),
    ],
)
def test_clauses_match(engine, clause, found):
    assert sorted(ids(engine, clause)) == sorted(ids(engine, Scored(clause, 1))) == list(found)
    assert engine.counts([clause, EVERYTHING]) == [len(found), 3]


def test_a_node_is_found_by_each_of_its_ancestors(engine):
    chain = (Ancestor("a", {"title": "red fox"}), Ancestor("c", {"title": "blue hen"}))
    engine.update([DocumentBuilder().make(Node("d", "p", None, {"title": "egg"}, chain))])
    assert [ids(engine, Term("above", each)) for each in "acd"] == [["d"], ["d"], []]


def test_scores_add_up_in_all_of_and_the_best_counts_in_any_of(engine):
    scored = [Scored(Term("title", "red"), 2), Scored(Term("id", "b"), 2), Scored(Term("title", "hen"), 3)]
    assert ids(engine, AnyOf(scored)) == ["c", "a", "b"]
    assert ids(engine, AllOf([EVERYTHING], scored)) == ids(engine, SomeOf(scored)) == ["b", "c", "a"]


def test_updates_replace_and_remove_and_can_be_repeated(engine, index_home):
    with index_home.services() as reader:
        assert reader.engine.count() == 3
        for _ in range(2):
            engine.update(
                [
                    document("a", "green owl", 1),
                    Removal("b"),
                    Removal("never-there"),
                    document("d", "owl nest", 4),
                ]
            )
        assert ids(reader.engine) == ["a", "c", "d"]
        assert ids(reader.engine, Term("title", "fox")) == []
    assert dict(engine.digests())["a"] == document("a", "green owl", 1).fields["digest"]


def test_the_old_index_answers_until_a_rebuild_is_whole(engine, index_home):
    def documents():
        yield document("new", "owl")
        assert ids(reader.engine) == ["a", "b", "c"]

    with index_home.services() as reader:
        engine.rebuild(new_label(), documents())
        assert ids(reader.engine) == ["new"]


def test_a_write_that_is_cut_off_leaves_a_working_index(engine):
    def documents():
        yield document("new", "owl")
        raise KeyboardInterrupt

    label = engine.label()
    for write in (engine.update, lambda changes: engine.rebuild(new_label(), changes)):
        with pytest.raises(KeyboardInterrupt) as interruption:
            write(documents())
        engine.update([Removal("new")])
        assert (engine.label(), ids(engine), bool(interruption.traceback)) == (label, ["a", "b", "c"], True)


def test_paging_goes_past_ten_thousand(engine):
    engine.rebuild(new_label(), (document(f"n{n}", "same", n) for n in range(20_020)))
    assert engine.search(EVERYTHING, limit=0).total == len(dict(engine.digests())) == 20_020
    for offset in (9995, 19_995, 20_015, 10**9):
        assert ids(engine, offset=offset) == [f"n{n}" for n in range(offset, min(offset + 10, 20_020))]
