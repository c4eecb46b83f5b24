"""A fault in one provider's table stops that provider alone."""

import pytest

from aggregator import settings
from tests.support.archives import as_ead, unit

GOOD = '[providers.q]\nsource = "a.xml"\n'
TYPOS = {
    "unknown key": GOOD + 'shedule = "@daily"\n',
    "wrong value": GOOD + 'structure = "nms"\n',
    "wrong type": GOOD + 'include_internal = "true"\n',
    "bad schedule": GOOD + 'schedule = "61 * * * *"\n',
    "impossible schedule": GOOD + 'schedule = "0 0 31 2 *"\n',
    "bad address": GOOD.replace("a.xml", "http://[oai"),
    "bad encoding": GOOD + 'encoding = "hex"\n',
    "unquoted": GOOD + "include_internal = True\n",
    "open quote": GOOD + 'prefix = "ead\n',
    "open list": GOOD + 'sets = ["a",\n',
    "list on the next line": GOOD + 'sets =\n["x"]\n',
    "list before the source": GOOD.replace("source", 'sets =  # Two.\n  ["x", "y"]\nsource'),
    "no brackets": GOOD.replace("[", "").replace("]", ""),
    "braces": GOOD.replace("[", "{").replace("]", "}"),
    "general key": GOOD + "parallel = 2\n",
    "not UTF-8": GOOD + 'prefix = "\udce9"\n',
    "twice": GOOD + GOOD,
    "subtable": GOOD + "[providers.q.more]\nx = 1\n",
    "singular": GOOD.replace("providers", "provider"),
    "capital": GOOD.replace("providers", "Providers"),
    "no prefix": GOOD.replace("providers.", ""),
    "no dot": GOOD.replace(".q", " q"),
    "no opening bracket": GOOD.replace("[", ""),
    "stray letter": "x" + GOOD,
    "no closing bracket": GOOD.replace("]", ""),
    "double brackets": GOOD.replace("[", "[[").replace("]", "]]"),
}
BAD_NAMES = [GOOD.replace(".q", each) for each in (".q r", '."q r"', ".qé", ".q.org", ".", "._q")]
OTHER = '[providers.p]\nsource = "a.xml"\n'
NOTIFIER = '[[notifiers]]\nclass = "a.B"\ntext = """\n[providers.x]\n"""\n'


def write(home, *tables):
    (home.folder / "nestor.toml").write_bytes("".join(tables).encode(errors="surrogateescape"))


@pytest.fixture
def nodes(home):
    (home.folder / "a.xml").write_text(as_ead(unit("Fonds", "Open", unit("Closed", attributes='audience="internal"'))))
    write(home, GOOD, OTHER)
    home.ok("harvest")
    return home.dump()


@pytest.mark.parametrize("table", [*TYPOS.values(), *BAD_NAMES])
@pytest.mark.parametrize("place", range(3))
def test_the_rest_of_the_file_is_read_wherever_the_fault_is(home, table, place):
    tables = [OTHER, NOTIFIER]
    write(home, "parallel = 3\n", *tables[:place], table, *tables[place:])
    loaded = settings.load(home.folder, {})
    assert (list(loaded.providers), loaded.parallel, len(loaded.notifiers)) == (["p"], 3, 1)
    assert "q" in loaded.broken if table in TYPOS.values() else loaded.broken


@pytest.mark.parametrize("typo", ["unknown key", "wrong type", "unquoted", "singular"])
def test_everything_else_goes_on_and_its_records_stay_as_they_were(home, nodes, typo):
    write(home, TYPOS[typo], OTHER)
    for command in ("harvest p", "index", "index --rebuild", "check p", "tree", "search open --provider q"):
        home.ok(*command.split())
    for command in ("harvest q", "harvest", "check q", "dump q", "tree q", "index --relink", "status"):
        outcome = home.run(*command.split())
        assert (outcome.status, "Error: " in outcome.err) == (2, True), command
    assert "q: Its records were not checked" in home.run("check").out
    assert home.dump() == nodes
    assert [home.search(word)["total"] for word in ("open", "closed")] == [2, 0]
    assert (home.status("q")["state"], home.status("p")["state"]) == ("bad setting", "ok")


@pytest.mark.parametrize("heading", ["", "#[providers.q]", "provders q", "{q}"])
def test_a_first_table_without_a_readable_heading_stops_no_other(home, heading):
    write(home, "parallel = 3\n", GOOD.replace("[providers.q]", heading), OTHER)
    loaded = settings.load(home.folder, {})
    [fault] = loaded.broken.values()
    assert (list(loaded.providers), loaded.parallel, "needs a heading" in fault) == (["p"], 3, True)


@pytest.mark.parametrize(
    "text", ['source = "a.xml"\ndatabase_url = "x"\n', 'databse_url = "x"\n', "[general]\ndatabase_url = 'x'\n"]
)
def test_no_backup_is_made_while_it_is_in_doubt_which_store_is_meant(make_home, tmp_path, text):
    home = make_home(store="sqlite")
    write(home, text, OTHER)
    assert home.run("backup", tmp_path / "copy").status == 2


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (TYPOS["open quote"], "q is not being updated"),
        (TYPOS["list on the next line"], "line 3"),
        (GOOD + "[auth]\nusername = x\n", "does not depend on that"),
        (GOOD.replace("[providers.q]", "[[providers]]"), "does not depend on that"),
    ],
)
def test_a_backup_goes_on(make_home, served, tmp_path, table, said):
    home = make_home(store="sqlite").configure(source=served)
    home.harvest()
    write(home, table)
    assert said in home.ok("backup", tmp_path / "copy").err
    assert (tmp_path / "copy").stat().st_size


@pytest.mark.parametrize("typo", ["unknown key", "unquoted", "singular", "twice", "not UTF-8"])
def test_providers_can_be_added_and_removed_beside_it_and_so_can_it(home, nodes, typo):
    write(home, TYPOS[typo], OTHER)
    home.ok("add", "r", home.folder / "a.xml")
    assert home.run("add", "q", home.folder / "a.xml").status == 2
    home.ok("remove", "p", "-y")
    loaded = settings.load(home.folder, {})
    assert (list(loaded.providers), list(loaded.broken)) == (["r"], ["q"])
    home.ok("remove", "q", "-y")
    assert [each["provider"] for each in home.ok("status", "--json").json] == ["r"]


@pytest.mark.parametrize(
    ("table", "shown"),
    [
        (GOOD + "include_internal = true\nshedule = 1\n", 1),
        (GOOD + "include_internal = true  # Agreed.\nprefix = ead\n", 1),
        (BAD_NAMES[0] + "include_internal = true\n", 1),
        (GOOD + "include_internal = flase\n", 0),
        (GOOD + "include_internl = false\n", 0),
        (GOOD + "include_internal = true\ninclude_internal = false\n", 0),
        (GOOD + "shedule = 1\n", 0),
        ("", 0),
    ],
)
def test_what_is_internal_stays_only_while_the_table_plainly_says_so(home, nodes, table, shown):
    write(home, GOOD, "include_internal = true\n", OTHER)
    home.ok("index")
    write(home, table, OTHER)
    assert home.search("closed")["total"] == shown
    assert len(home.dump()) == len(nodes) + shown
