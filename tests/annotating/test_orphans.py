"""An orphaned or imported note attaches only to a record that is plainly its own."""

import json

import pytest

from harvester.store import anchors
from tests.support.archives import as_ead, unit
from tests.support.portal import hold

GUID = "7c9e6679-7425-40de-944b-e07fc1f90ae7"


def dated(title, date):
    return unit(title, did=f"<unitdate>{date}</unitdate>")


@pytest.fixture
def papers():
    return unit("Rossi", dated("Letters", "1901"), dated("Letters", "1950"), "Maps", "Maps", "Wills")


@pytest.fixture
def exported(home, portal, visitor):
    """A note on each component, whose text is its place among them."""
    ada = visitor("ada")
    for n, node in enumerate(home.dump("rossi")[1:]):
        ada.note(node["id"], str(n))
    return home.ok("annotations", "export").out


def places(home, provider):
    """For each note, the place of its record among the provider's components."""
    order = {node["id"]: n for n, node in enumerate(home.dump(provider)[1:])}
    notes = sorted(map(json.loads, home.ok("annotations", "export").out.splitlines()), key=lambda note: note["text"])
    return [order.get(note["record"]["id"]) if any(note["record"]["titles"]) else None for note in notes]


def test_notes_do_not_pass_to_namesakes(home, papers, exported):
    del papers.children[0]
    papers.take("Wills")
    hold(home, rossi=papers)
    papers.children.append(dated("Wills", "1990"))
    assert places(hold(home, rossi=papers), "rossi") == [None, 0, 1, 2, None]


@pytest.mark.parametrize("is_added_first", [True, False])
def test_notes_follow_their_provider_to_a_new_name(home, exported, is_added_first):
    if is_added_first:
        home.ok("add", "renamed", home.folder / "rossi.xml")
        home.ok("harvest")
    home.ok("remove", "rossi", "--yes")
    if not is_added_first:
        home.ok("add", "renamed", home.folder / "rossi.xml")
        home.ok("harvest")
    assert places(home, "renamed") == [0, 1, 2, 3, 4]


def test_notes_do_not_pass_to_another_provider_that_stood_beside_theirs(home, papers, exported):
    hold(home, other=papers).ok("remove", "rossi", "--yes")
    assert places(home, "other") == [None] * 5


@pytest.mark.parametrize("name", ["rossi", "renamed"])
def test_imported_notes_find_their_records_in_another_store(make_home, papers, exported, name):
    other = make_home()
    assert other.run("annotations", "import", "-", stdin=exported).status == 0
    # A fresh harvest counts out the ids of the first "Letters" and the first "Maps" to those that are left.
    del papers.children[2], papers.children[0]
    (other.folder / "rossi.xml").write_text(as_ead(papers, "rossi"))
    other.configure(name, "rossi.xml").ok("harvest")
    ids = [node["id"] for node in other.dump()[1:]]
    with other.services() as services, services.store.read() as connection:
        attached = dict(connection.exec_driver_sql("SELECT text, record_id FROM annotations").all())
    assert {text: ids.index(node_id) for text, node_id in attached.items() if node_id in ids} == {"1": 0, "4": 2}


def test_notes_do_not_pass_to_another_archive_with_the_same_titles(home, papers, exported):
    home.ok("remove", "rossi", "--yes")
    del home.providers["rossi"]
    assert places(hold(home, south=papers), "south") == [None] * 5


@pytest.mark.parametrize(
    ("did", "released_title"),
    [
        ('<unitdate normal="1939-09-01/1945-05-08"/>', "1939-09-01/1945-05-08"),
        ('<unitdate normal="1939-09/1945-05">1939-09-1945-05</unitdate>', "1939-09-1945-05"),
        (f"<unitid>{GUID}</unitid>", GUID),
    ],
)
def test_a_note_finds_an_untitled_record_by_the_title_that_the_release_derived(home, did, released_title):
    papers = unit("Rossi", unit("", "Maps", did=did), unit("", "Maps", did='<unitdate normal="1950-01/1951-02"/>'))
    _, untitled, maps, *_ = hold(home, rossi=papers).dump()
    assert untitled["title"] != released_title
    with home.services() as services, services.store.read() as connection:
        for node in untitled, maps:
            anchor = anchors.make(connection, [node["id"]])[node["id"]]
            anchor["titles"][1] = released_title
            fingerprint = anchor.pop("fingerprint")
            anchor["fingerprint"] = fingerprint | {"titles": anchors.title_digests(anchor)}
            finder = anchors.AnchorFinder(connection, [anchors.title_digests(anchor)])
            assert finder.find("rossi", "gone", anchor, newer_than=None) == node["id"]
