import os
import pty
import subprocess
import tomllib

import pytest

from tests.support.archives import SERVINGS, as_ead, rossi, unit
from tests.support.provider import Reply, dc
from tests.support.servers import free_port


def written(home):
    return tomllib.loads((home.folder / "nestor.toml").read_text("utf-8"))["providers"]


def assert_one_sentence(outcome, status, *words):
    lines = [line for line in outcome.err.splitlines() if "trying again" not in line]
    assert (outcome.status, len(lines), outcome.out) == (status, 1, ""), outcome
    assert all(word in lines[0] for word in words), lines


@pytest.fixture
def ids(home, folder):
    (folder / "a.xml").write_text(as_ead(rossi()))
    (folder / "b.xml").write_text(as_ead(unit("[bold]Odd[/] \x9b31m", "Item")), "utf-8")
    home.harvest()
    return {path[-1]: node_id for path, node_id in home.ids().items()}


@pytest.mark.parametrize("structure", SERVINGS)
def test_add_says_what_it_found_and_shows_a_sample(home, provider, structure):
    provider.publish(*SERVINGS[structure](rossi()))
    out = home.ok("add", "rossi", f"{provider.url}?verb=Identify", "--schedule", "0 3 * * *").out
    assert f"Structure  {structure}, detected" in out
    assert "\n      1943\n" in out
    assert written(home) == {"rossi": {"source": provider.url, "schedule": "0 3 * * *", "prefix": "oai_dc"}}
    assert home.dump() == []
    home.harvest()
    assert home.paths() == rossi().paths()


@pytest.mark.parametrize(
    ("software", "identifier", "spec"),
    [
        ("ArchivesSpace", "oai:archivesspace//repositories/2/resources/1", "fonds"),
        ("AtoM", "oai:h:a_1", "oai:h:a_1"),
        ("DSpace", "oai:h:1/2", "col_1_9"),
    ],
)
def test_add_recognises_the_software(home, provider, software, identifier, spec):
    provider.publish({spec: "Set"}, {identifier: (dc("Title"), [spec])})
    out = home.ok("add", "p", provider.url).out
    assert f"({software})" in out
    assert f"Structure  {software.lower()}" in out


@pytest.mark.parametrize(("refused", "prefix"), [(None, "oai_ead"), ("oai_ead", "oai_mods")])
def test_add_takes_the_richest_format_that_has_records(home, provider, refused, prefix):
    provider.fill(1).prefixes += ["oai_mods", "oai_ead"]
    provider.fault = lambda asked: (
        provider.error("noRecordsMatch") if asked.get("metadataPrefix", "") == refused else None
    )
    home.ok("add", "p", provider.url)
    assert written(home)["p"]["prefix"] == prefix


def test_add_and_remove_leave_the_rest_of_the_file_alone(home, provider, tmp_path, monkeypatch):
    text = '# Mine.\nparallel = 2\n\n[providers.old]  # Keep.\nsource = "/old"\n'
    (home.folder / "nestor.toml").write_text(text)
    (tmp_path / "a.xml").write_text(as_ead(rossi()))
    monkeypatch.chdir(tmp_path)
    home.ok("add", "new", "a.xml")
    assert written(home)["new"]["source"] == str(tmp_path / "a.xml")
    home.ok("remove", "new", "-y")
    assert (home.folder / "nestor.toml").read_text().strip() == text.strip()


@pytest.mark.parametrize(
    ("arguments", "status", "word"),
    [
        (["x", "HTML"], 1, "Welcome"),
        (["x", "CLOSED"], 1, "Cannot connect"),
        (["x", "URL", "--prefix", "mods"], 1, "only oai_dc"),
        (["x", "URL", "--set", "nope"], 1, "no set 'nope'"),
        (["x", "URL", "--structure", "nms"], 2, "the nearest is 'nsm'"),
        (["x", "URL", "--schedule", "dayly"], 2, "'@daily'"),
        (["x", "URL", "--schedule", "61 * * * *"], 2, "schedule"),
        (["x y", "URL"], 2, "cannot name a provider"),
        (["p", "URL"], 2, "already"),
        (["x", "/no/such/folder"], 2, "no file or folder"),
        (["x", "ftp://127.0.0.1/oai"], 2, "http://"),
        (["x", "http://127.0.0.1:port/"], 2, "source"),
        (["x", "BROKEN"], 1, "at line 2"),
    ],
)
def test_add_refuses_bad_input_and_writes_nothing(home, served, make_provider, tmp_path, arguments, status, word):
    website = make_provider()
    website.fault = lambda asked: Reply(b"<html><h1>Welcome</h1></html>", 404)
    (tmp_path / "broken.xml").write_text("<ead>\n<archdesc></ead>")
    places = {
        "URL": served.url,
        "HTML": website.url,
        "CLOSED": f"http://127.0.0.1:{free_port()}/",
        "BROKEN": tmp_path / "broken.xml",
    }
    before = written(home)
    assert_one_sentence(home.run("add", *(places.get(each, each) for each in arguments)), status, word)
    assert written(home) == before


@pytest.mark.parametrize(("answer", "left"), [("y\n", 0), ("n\n", 14), ("", 14)])
def test_remove_asks(home, ids, answer, left):
    assert home.run("remove", "p", stdin=answer).status == bool(left)
    assert len(home.dump()) == left


@pytest.mark.parametrize(
    ("arguments", "status", "word"),
    [
        (["harvest", "pp"], 2, "the nearest is 'p'"),
        (["harvest", "--full", "--set", "a"], 2, "no dates and no set"),
        (["dump", "pp"], 2, "no provider"),
        (["remove", "pp"], 2, "no provider"),
        (["check", "pp"], 2, "no provider"),
        (["search", "x", "--provider", "pp"], 2, "no provider"),
        (["search", "x", "--within", "nope"], 1, "No record"),
        (["search", "?!"], 2, "no word"),
        (["show", "no'pe\udcff"], 1, "No record"),
        (["tree", "nope"], 1, "No record"),
        (["common", "nope", "nor"], 1, "No record"),
        (["common", "nope"], 2, "two ids"),
    ],
)
def test_an_unknown_name_or_id_gets_one_sentence(home, ids, arguments, status, word):
    assert_one_sentence(home.run(*arguments), status, word)


def test_a_store_that_is_no_database_gets_one_sentence_and_is_kept(make_home):
    home = make_home(store="sqlite")
    (home.folder / "nestor.db").write_bytes(b"precious" * 200)
    (home.folder / "nestor.db").chmod(0o640)
    assert_one_sentence(home.run("status"), 1, "nestor.db", "not a database")
    assert (home.folder / "nestor.db").read_bytes() == b"precious" * 200


def test_search_shows_breadcrumbs(home, ids):
    assert "Rossi papers › Letters › 1943" in home.ok("search", "letters", "postcard").out


def test_show_gives_ancestors_and_children(home, ids):
    out = home.ok("show", ids["Letters"]).out
    assert [line.split()[0] for line in out.splitlines()[:5]] == ["Rossi", "Letters", "1942", "1943", "1944"]
    assert "<unittitle>Letters<" in home.ok("show", ids["Letters"], "--xml").out


def test_tree(home, ids):
    def titles(*arguments):
        return [line.split()[0] for line in home.ok("tree", *arguments).out.splitlines()]

    assert titles(ids["Letters"]) == ["Rossi", "Letters", "1942", "1943", "Postcard", "Telegram", "1944"]
    assert titles(ids["Letters"], "--depth", "1")[2:] == ["1942", "1943", "1944"]
    assert len(titles()) == len(titles("p")) == 15


@pytest.mark.parametrize(
    ("titles", "common"),
    [
        ("Postcard 1944", "Letters"),
        ("Postcard 1944 Wills", "Rossi papers"),
        ("Letters Postcard", "Letters"),
        ("Wills Item", None),
    ],
)
def test_common(home, ids, titles, common):
    found = home.ok("common", "--json", *(ids[title] for title in titles.split())).json
    assert (found and found["title"]) == common


def test_a_providers_text_is_no_markup_and_no_control_sequence(home, ids):
    assert "[bold]Odd[/] \ufffd31m" in home.ok("tree").out


def test_turning_include_internal_off_takes_effect_with_no_harvest(home, folder):
    (folder / "a.xml").write_text(as_ead(unit("Fonds", unit("Closed", attributes='audience="internal"'))))
    home.configure(include_internal=True).harvest()
    assert home.search("closed")["total"] == 1
    home.configure(include_internal=False)
    assert "nestor index" in home.ok("dump").err
    home.ok("index")
    assert (home.search("closed")["total"], home.paths()) == (0, [("Fonds",)])


def test_a_reader_that_stops_early_causes_no_error(home, folder):
    (folder / "a.xml").write_text(as_ead(unit("Fonds", *map(str, range(3000)))))
    home.harvest("--no-index")
    with home.start("dump") as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == ""


def test_progress_bars_show_on_a_terminal_and_leave_the_results_alone(home, served):
    reader, terminal = pty.openpty()
    home.variables["TERM"] = "xterm"
    with home.start("harvest", "--json", stderr=terminal, stdin=subprocess.DEVNULL) as process:
        assert process.stdout.read().startswith("[")
    shown = os.read(reader, 2**16).decode(errors="replace")
    os.close(reader)
    os.close(terminal)
    assert "━" in shown


def test_the_demo_touches_neither_the_users_home_nor_their_index(home, tmp_path):
    home.variables |= {"NESTOR_ELASTICSEARCH_URL": f"http://127.0.0.1:{free_port()}", "TMPDIR": str(tmp_path)}
    with home.start("demo") as process:
        out, err = process.communicate()
    assert (process.returncode, err) == (0, "")
    assert "Rossi family papers › Letters" in out
    assert "Harbour Board records › Secretary's office › Minutes" in out
    assert list(home.folder.iterdir()) == []
