"""Sets that are chosen by name, whatever ListSets says of them."""

from itertools import count

import pytest

from tests.support.archives import as_insm, rossi
from tests.support.home import counts
from tests.support.provider import Asked, Reply, dc


@pytest.fixture
def shelves(home, provider):
    provider.sets = {"letters": "Correspondence"}
    provider.fill(2, sets=["letters"]).fill(2, first=2, sets=["unlisted"]).fill(4, first=4)
    home.configure(source=provider, retries=0)
    return provider


def answer_unknown_sets_with_everything(provider):
    def fault(asked):
        is_unknown = asked.get("set", "letters") not in provider.sets
        return provider.answer(Asked({k: v for k, v in asked.items() if k != "set"})) if is_unknown else None

    provider.fault = fault


@pytest.mark.parametrize("ignores_it", [False, True])
def test_an_unlisted_set_brings_its_records_and_no_others(home, shelves, ignores_it):
    if ignores_it:
        answer_unknown_sets_with_everything(shelves)
    home.configure(sets=["unlisted"]).harvest("--no-index")
    assert home.paths() == [("unlisted",), ("unlisted", "Record 2"), ("unlisted", "Record 3")]


def test_a_set_may_be_a_query_that_no_header_names(home, shelves):
    shelves.fault = lambda asked: shelves.answer(Asked(asked, set="letters")) if asked.get("set") == "by~ada" else None
    assert home.configure(sets=["by~ada"]).harvest("--no-index")["added"] == 2


@pytest.mark.parametrize(
    ("typed", "answer"), [("leters", "nothing"), ("LETTERS", "everything"), ("correspondence", "an error")]
)
def test_a_mistyped_set_is_refused_with_the_nearest(home, shelves, typed, answer):
    if answer == "everything":
        answer_unknown_sets_with_everything(shelves)
    elif answer == "an error":
        shelves.fault = lambda asked: shelves.error("badArgument") if "set" in asked else None
    report = home.configure(sets=[typed]).harvest("--no-index", status=1)
    assert (report["records"], "the nearest is 'letters'" in report["errors"][0]) == (0, True)


@pytest.mark.parametrize("sets", [[], ["letters"]])
def test_a_list_of_sets_that_was_never_whole_fails_no_run_and_gives_the_names_it_has(home, shelves, sets):
    shelves.sets |= {f"s{n}": "Empty" for n in range(9)}
    shelves.fault = lambda asked: Reply(status=500) if asked.verb == "ListSets" and asked.offset else None
    for _ in range(2):
        assert "ListSets" in home.configure(sets=sets).harvest("--no-index")["warnings"][0]
    assert ("Correspondence", "Record 0") in home.paths()
    assert ("Empty",) not in home.paths()


def test_an_endless_list_of_sets_is_given_up_and_soon_on_later_runs(home, shelves, monkeypatch):
    monkeypatch.setattr("harvester.harvesting.set_list.PAGES_FOR_CHOSEN_SETS", 40)
    pages = count()
    page = "<ListSets><set><setSpec>s{}</setSpec></set><resumptionToken>more</resumptionToken></ListSets>"
    shelves.fault = lambda asked: shelves.envelope(page.format(next(pages))) if asked.verb == "ListSets" else None
    assert home.configure(sets=["letters"]).harvest("--no-index")["added"] == 2
    home.harvest("--no-index")
    assert next(pages) == 40 + 20


def test_add_reads_only_the_start_of_many_sets_unless_one_is_mistyped(home, provider):
    provider.page_size, provider.sets = 50, {f"s{n}": f"Set {n}" for n in range(2000)} | {"letters": "Letters"}
    provider.fill(1, sets=["letters"])
    assert "1,000 or more" in home.ok("add", "p", provider.url, "--set", "letters").out
    assert len(provider.asked("ListSets")) == 20
    assert "the nearest is 'letters'" in home.run("add", "q", provider.url, "--set", "leters").err


@pytest.mark.parametrize("host", ["", "oai:test:"])
def test_a_series_keeps_and_follows_the_descriptions_above_it(home, provider, host):
    def creators():
        return [[each["text"] for each in node.get("creators", ())] for node in home.dump()]

    provider.sets = {"f": "Fonds", "f:a": "Series", "f:a:x": "File", "f:b": "Other", "g": "Elsewhere"}
    provider.put(f"{host}f", dc("Fonds", creator="Weir, Ada"), ["f"])
    provider.fill(1, sets=["f:a:x"]).fill(1, first=1, sets=["f:b"]).fill(1, first=2, sets=["g"])
    home.configure(source=provider, sets=["f:a:x"], retries=0).harvest("--no-index")
    assert creators() == [["Weir, Ada"], [], [], []]
    provider.put(f"{host}f", dc("Fonds", creator="Race, Tom"), ["f"])
    provider.put(f"{host}f:a", dc("Series", creator="Clerk"), ["f:a"])
    home.harvest("--no-index")
    provider.fault = lambda asked: Reply(status=500) if asked.verb == "GetRecord" else None
    home.harvest("--full", "--no-index")
    assert creators() == [["Race, Tom"], ["Clerk"], [], []]
    provider.fault = None
    del provider.items[f"{host}f:a"]
    assert counts(home.harvest("--full", "--no-index")) == {"deleted": 1, "unchanged": 2}
    home.configure(sets=["g"]).harvest("--no-index")
    assert home.paths() == [("Elsewhere",), ("Elsewhere", "Record 2")]


def test_a_series_in_atom_keeps_its_top_description(home, provider):
    top, series = "oai:h:a_1", "oai:h:a_2"
    provider.publish({top: "Fonds"}, {top: (dc("Fonds", creator="Weir"), [top]), series: (dc("Series"), [top])})
    below = provider.envelope(f"<ListRecords>{provider.record(series)}</ListRecords>")
    provider.fault = lambda asked: below if asked.get("set") == series else None
    home.configure(source=provider, sets=[series]).harvest()
    assert home.found("weir series") == [("Fonds", "Series")]


def test_in_insm_a_shorter_setspec_is_no_ancestor(home, provider):
    provider.publish(*as_insm(rossi()))
    home.configure(source=provider, sets=["0001:0001"]).harvest("--no-index")
    assert provider.asked("GetRecord") == []
