"""Selection on the aggregate."""

import pytest
import tomlkit
from hypothesis import HealthCheck, given, settings

from harvester.store import Tree
from indexer import selection
from indexer.selection import PatternSelection, read_pattern
from nestor import Hierarchy
from nestor.algebra import Budget
from tests.algebra.test_operators import OWN, TREE, by_brute_force, patterns
from tests.support.archives import unit
from tests.support.portal import hold, portal_of
from tests.support.schemas import ead_paths, valid

PART = '[sets.top]\nroot = true\n[sets.part]\nchild_of = "top"\ncontains = {{ title = "{}" }}\n'
LETTERED = Hierarchy({0: None, 1: 0, 2: 1, 3: 1, 4: 0, 5: 4, 6: 5, 7: 0, 8: 7})
LETTERS = {n: [f"zz{n}", *{2: ["aa2"], 3: ["bb3"], 4: ["bb4"], 6: ["aa6"]}.get(n, [])] for n in LETTERED}


def as_unit(tree, own, name):
    return unit(str(name), *own[name], *(as_unit(tree, own, child) for child in tree.children(name)))


@pytest.fixture(scope="module")
def home(make_shared_home, engine_name):
    date = "<unitdate>1900</unitdate>"
    files = unit(
        "Notary", unit("Deeds", unit("Dated", level="file", did=date), unit("Undated", level="file"), level="series")
    )
    return hold(
        make_shared_home(engine_name),
        paper=as_unit(TREE, OWN, "B1"),
        lettered=as_unit(LETTERED, LETTERS, 0),
        files=files,
    )


@pytest.fixture(autouse=True, params=["by the index", "whole"])
def reading(request, monkeypatch):
    monkeypatch.setattr(selection, "_SMALL_ARCHIVE_NODES", 0 if request.param == "by the index" else 1000)


def selected(home, pattern):
    outcome = home.run("select", "-", "--json", stdin=pattern)
    assert (outcome.status, outcome.json["complete"]) == (0, True)
    return [[node["title"] for node in witness["sets"]] for witness in outcome.json["witnesses"]]


def test_the_papers_selections(home):
    assert selected(home, PART.format("letter*")) == [["B1", "B2"], ["B1", "B3"], ["B1", "B4"]]
    assert selected(home, PART.format("programC")) == [["B1", "B3"]]
    assert selected(home, 'adorn = ["part"]\n' + PART.format("programC")) == [["B1", "B3", "B5", "B6"]]


def test_divisions_with_both_letters_and_wills(home):
    assert selected(home, '[sets.a]\nleaf = true\ncontains = [{ title = "letter*" }, { title = "*ament*" }]') == [
        ["B6"],
        ["B4"],
    ]


def test_files_with_no_date_under_this_fonds(home):
    pattern = f'[sets.a]\nis = {{ id = "{home.ids()["Notary",]}" }}\n'
    pattern += '[sets.b]\ndescendant_of = "a"\nis = { level = "file", dated = false }'
    assert selected(home, pattern) == [["Notary", "Deeds", "Undated"]]


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(table=patterns())
def test_it_agrees_with_brute_force(home, table):
    with home.services() as services, services.store.read() as connection:
        found = PatternSelection(
            Tree(connection), services.engine, ["lettered"], read_pattern(tomlkit.dumps(table)), limit=10**6
        )
        witnesses = [sorted(int(node.title) for node in witness.sets) for witness in found]
    assert sorted(witnesses) == sorted(by_brute_force(LETTERED, LETTERS, table))


def test_only_archives_that_could_match_are_read(home):
    def stops(pattern):
        with home.services() as services, services.store.read() as connection:
            found = PatternSelection(
                Tree(connection), services.engine, home.providers, read_pattern(pattern), limit=99, budget=Budget(100)
            )
            return len(list(found)), found.stopped

    assert stops(PART.format("undated")) == (1, None)
    assert "limit of 100 steps" in stops('[sets.a]\n[sets.b]\ndescendant_of = "a"')[1]


def test_a_bad_pattern_gets_one_sentence(home):
    outcome = home.run("select", "-", stdin="[sets.a]\nroot = yes")
    assert (outcome.status, "not valid TOML" in outcome.err, "line 2" in outcome.err) == (2, True, True)


def test_by_the_api_and_as_ead(home, corpus):
    pattern = PART.format("letter*")
    with portal_of(home) as portal:
        posted = portal.post("/api/select?limit=2", content=pattern).json()
        assert (len(posted["witnesses"]), posted["complete"], "limit of 2" in posted["stopped"]) == (2, False, True)
        assert "the nearest is 'sets'" in portal.get("/api/select", params={"pattern": "set = 1"}).json()["detail"]
        exported = portal.get("/api/select", params={"pattern": pattern, "format": "ead"})
    assert ead_paths(valid(corpus, "ead.xsd", exported.content))[:3] == [
        ("Selection",),
        ("Selection", "B1"),
        ("Selection", "B1", "B2"),
    ]
    assert home.run("select", "-", "--ead", stdin=pattern).out == exported.text
