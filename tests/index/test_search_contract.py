"""The rule of search in context, on both engines."""

import pytest

from tests.support.archives import as_ead, rossi, unit

NOTE = "<scopecontent><p>{}</p></scopecontent>"


@pytest.fixture(scope="module")
def home(make_shared_home, engine_name, tmp_path_factory):
    papers = rossi()
    papers.did = "<origination>Bianchi, Ada</origination><unitid>ROS-9</unitid>"
    papers.more = NOTE.format("Bequeathed.")
    ranks = unit(
        "Ranks",
        unit("Walnut", unit("Box", unit("Folder", "Far ledger")), "Near ledger"),
        unit("Plain", unit("Noted ledger", more=NOTE.format("Bound in walnut.")), "Walnut ledger"),
        unit("Scripts", "Łódź", "Œuvres complètes", "Straße", "Ἀθῆναι", "東京の地図", "Cafe\u0301"),
    )
    home = make_shared_home(engine_name)
    for name, root in (("rossi", papers), ("ranks", ranks)):
        (path := tmp_path_factory.mktemp("aid") / "aid.xml").write_text(as_ead(root), "utf-8")
        home.configure(name, path)
    home.ok("harvest")
    return home


def titles(home, *arguments):
    return [path[-1] for path in home.found(*arguments)]


def test_words_may_come_from_ancestors(home):
    assert home.found("rossi letters 1943") == [("Rossi papers", "Letters", "1943")]


def test_at_least_one_word_is_the_records_own_unless_widened(home):
    assert titles(home, "rossi") == ["Rossi papers"]
    widened = home.search("rossi", "--inherited")
    assert (widened["total"], widened["hits"][0]["title"]) == (12, "Rossi papers")


def test_every_word_must_occur(home):
    assert home.search("diaries postcard")["hits"] == []


def test_ancestors_lend_titles_creators_and_codes_and_no_notes(home):
    assert titles(home, "bianchi ROS-9 telegram") == ["Telegram"]
    assert titles(home, "bequeathed telegram") == []


def test_own_text_outranks_inherited_and_near_outranks_far(home):
    assert titles(home, "walnut ledger") == ["Walnut ledger", "Noted ledger", "Near ledger", "Far ledger"]


@pytest.mark.parametrize(
    ("query", "title"),
    [
        ("LODZ", "Łódź"),
        ("oeuvres COMPLÈTES", "Œuvres complètes"),
        ("strasse", "Straße"),
        ("αθηναι", "Ἀθῆναι"),
        ("地図", "東京の地図"),
        ("café", "Cafe\u0301"),
    ],
)
def test_case_and_accents_do_not_matter(home, query, title):
    assert titles(home, query) == [title]


def test_within_is_a_subtree(home):
    diaries = home.ids()["Rossi papers", "Diaries"]
    assert home.found("1943", "--within", diaries) == [("Rossi papers", "Diaries", "1943")]
    assert home.search("postcard", "--within", home.ids()["Rossi papers",])["total"] == 1


def test_provider_and_limit(home):
    assert home.search("ledger", "--provider", "rossi")["total"] == 0
    found = home.search("ledger", "--provider", "ranks", "--limit", "1")
    assert (found["total"], len(found["hits"])) == (4, 1)


def test_a_hit_is_the_nodes_json(home):
    [hit] = home.search("postcard")["hits"]
    assert hit.items() >= home.ok("show", hit["id"], "--json").json.items()
    assert hit.keys() >= {
        "id",
        "provider",
        "identifier",
        "title",
        "level",
        "dates",
        "digital_objects",
        "ancestors",
    }
    assert hit["ancestors"][1] == {
        "id": home.ids()["Rossi papers", "Letters"],
        "title": "Letters",
        "level": "series",
    }
