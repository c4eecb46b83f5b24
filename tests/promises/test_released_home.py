"""What users stored with a release opens with today's code, and means what it meant."""

import shutil
import tomllib

import pytest

from aggregator import settings
from tests.promises import checks, clients
from tests.promises.history import BASE_URL, ORPHANS
from tests.promises.sources import Stage
from tests.support.portal import portal_of
from tests.support.released import ReleasedHome

# One worker runs them all, so that the released home is made once.
pytestmark = pytest.mark.xdist_group("promises")

UPGRADES = {
    "only opened": [],
    "indexed": [["index"], ["check"]],
    "indexed and harvested": [["index"], ["harvest"], ["check"]],
    "harvested at once": [["harvest"], ["check"]],
    "all made anew": [["harvest", "--full"], ["index", "--relink", "--rebuild"], ["check"]],
}


@pytest.fixture(scope="module", params=UPGRADES)
def upgraded(request, released, make_shared_home):
    home = released.copy_to(make_shared_home())
    for command in UPGRADES[request.param]:
        home.ok(*command)
    with portal_of(home) as portal:
        yield home, portal


@pytest.fixture
def home(released, make_home):
    return released.copy_to(make_home())


def fresh(home, released):
    """Give an empty home the released one's providers, and harvest them."""
    released.sources.replay(Stage.WITHDRAWN)
    shutil.copy(released.home.folder / "nestor.toml", home.folder)
    home.ok("harvest")
    return home


@pytest.fixture(scope="module")
def freshly_released_nodes(released, make_shared_home):
    with ReleasedHome(released.home.code, make_shared_home()) as home:
        return fresh(home, released).dump()


def places(notes, nodes):
    """From each note's text to the title of its record, or to None for an orphan."""
    titles = {f"{BASE_URL}/records/{node['id']}": node["title"] for node in nodes}
    return {text: None if note["orphaned"] else titles[note["record"]] for text, note in notes.items()}


def test_the_released_home_holds_what_is_hard_to_keep(released, freshly_released_nodes):
    history = released.history
    fresh_ids = {(node["id"], node["title"]) for node in freshly_released_nodes}
    from_history = {node["title"] for node in history.nodes if (node["id"], node["title"]) not in fresh_ids}
    assert from_history >= {"Letters", "Tolls", "Cash book"}
    assert {text for text, note in history.notes["ada"].items() if note["orphaned"]} == ORPHANS.keys()
    assert history.notes[None].keys() == history.notes["bob"].keys() < history.notes["ada"].keys()
    assert all(len(pages) > 1 for pages in history.oai_pages.values())
    assert any(status for entries, _ in history.oai_pages["/oai", "ListIdentifiers"] for _, status in entries)


@pytest.mark.parametrize("check", checks.ALL, ids=lambda check: check.__name__)
def test_after_the_upgrade(upgraded, released, check):
    check(*upgraded, released.history)


def test_the_settings_are_read_and_left_as_they_were(home, released):
    home.ok("index")
    text = (released.home.folder / "nestor.toml").read_text("utf-8")
    assert (home.folder / "nestor.toml").read_text("utf-8") == text
    written, loaded = tomllib.loads(text), settings.load(home.folder, {})
    assert loaded.broken == {}
    assert checks.as_before(loaded.model_dump(), written) == written


def test_the_next_harvest_goes_on_from_the_checkpoint(home, released):
    for server in released.sources.servers.values():
        server.requests.clear()
    reports = home.ok("harvest", "--json").json
    assert {(report["added"], report["changed"], report["deleted"]) for report in reports} == {(0, 0, 0)}
    for server in released.sources.servers.values():
        assert "from" in server.asked("ListRecords")[0]


@pytest.mark.parametrize("first", [[], ["index"]], ids=["at once", "after indexing"])
def test_orphans_attach_when_their_records_return(home, released, first):
    history = released.history
    if first:
        home.ok(*first)
    released.sources.advance(Stage.RETURNED)
    home.ok("harvest")
    nodes, old_ids = home.dump(), {node["id"] for node in history.nodes}
    assert checks.identities(node for node in nodes if node["id"] in old_ids) == checks.identities(history.nodes)
    with portal_of(home) as portal:
        notes = clients.notes(portal, history.tokens["ada"])
    assert places(notes, nodes) == places(history.notes["ada"], history.nodes) | ORPHANS
    [dock] = [node["id"] for node in nodes if node["title"] == "Dry dock"]
    assert notes["Compare the dock"]["body"][-1]["source"] == f"{BASE_URL}/records/{dock}"
    home.ok("check")


def test_an_old_token_and_an_old_session_can_write(home, released):
    history = released.history
    note = history.notes[None]["Whose hand is this?"]
    with portal_of(home) as portal:
        clients.write_note(portal, history.tokens["ada"], note["id"], "By token")
        page = portal.get(note["record"].removeprefix(BASE_URL), headers=history.sessions["bob"])
        form = {"target": note["id"], "text": "By session", "csrf": clients.csrf_in(page)}
        assert portal.post("/annotations", data=form, headers=history.sessions["bob"]).status_code == 303
        notes = clients.notes(portal)
    replies = [(notes[text]["creator"]["nickname"], notes[text]["target"]) for text in ("By token", "By session")]
    assert replies == [("ada", note["id"]), ("bob", note["id"])]


def test_the_released_export_adds_nothing_to_the_home_that_it_came_from(home, released):
    assert home.run("annotations", "import", "-", stdin=released.history.export).status == 0
    with portal_of(home) as portal:
        checks.notes_are_where_they_were(home, portal, released.history)


def test_the_released_export_finds_its_records_in_a_fresh_home(make_home, released):
    home, history = fresh(make_home(), released), released.history
    assert home.run("annotations", "import", "-", stdin=history.export).status == 0
    assert checks.exported(home.ok("annotations", "export").out).keys() == checks.exported(history.export).keys()
    assert home.run("user", "add", "ada", stdin="another password\n").status == 0
    token = home.ok("user", "token", "ada").out.strip()
    with portal_of(home) as portal:
        assert clients.notes(portal).keys() == history.notes[None].keys()
        assert places(clients.notes(portal, token), home.dump()) == places(history.notes["ada"], history.nodes)


def test_a_fresh_harvest_gives_the_ids_that_the_release_gave(make_home, released, freshly_released_nodes):
    assert checks.identities(fresh(make_home(), released).dump()) == checks.identities(freshly_released_nodes)


@pytest.mark.slow
def test_real_finding_aids_keep_their_ids_and_get_the_same_ones_afresh(
    request, make_home, code_of, release, corpus, tmp_path
):
    def chains(home):
        return [(node["id"], *(each["id"] for each in node["ancestors"])) for node in home.dump()]

    for path in sorted((corpus / "ead").rglob("*.xml"))[:: 1 if request.config.getoption("--whole-corpus") else 10]:
        shutil.copy(path, tmp_path / f"{path.parent.name}-{path.name}")
    old, new = make_home(), make_home()
    with ReleasedHome(code_of(release), old) as by_release:
        for home in (by_release, new):
            home.ok("add", "corpus", tmp_path)
            home.ok("harvest", "--no-index")
        before = chains(by_release)
    assert chains(new) == before
    old.ok("index", "--relink")
    assert chains(old) == before
