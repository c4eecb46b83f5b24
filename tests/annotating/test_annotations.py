"""The Web Annotation Protocol, searching annotations, and their survival."""

import pytest

from portal.annotations import protocol
from tests.support.archives import as_nsm, unit
from tests.support.portal import hold, portal_of
from tests.support.provider import dc

PAPERS_QUERY = """fast.annotation.text = /thread = halfThread "illuminated manuscript"
and/match = looseMatch
fast.annotation.author.identifier = /thread = halfThread ferro"""


@pytest.fixture
def ada(visitor):
    return visitor("ada")


def test_create_retrieve_update_and_delete(portal, ada):
    bodies = [
        {"type": "TextualBody", "value": "seals", "purpose": "tagging"},
        {"source": portal.records["Minutes"], "purpose": "linking"},
    ]
    note = ada.note({"source": portal.records["Wills"]}, "<b>Waxed</b>", *bodies, id="urn:elsewhere:1")
    fetched = portal.get(note["id"])
    assert fetched.headers["content-type"] == 'application/ld+json; profile="http://www.w3.org/ns/anno.jsonld"'
    assert (fetched.json(), "PUT" in fetched.headers["allow"], "ldp#Resource" in fetched.headers["link"]) == (
        note,
        True,
        True,
    )
    assert [body["purpose"] for body in note["body"]] == ["commenting", "tagging", "linking"]
    assert (note["via"], note["creator"]["nickname"], note["target"]) == (
        "urn:elsewhere:1",
        "ada",
        portal.records["Wills"],
    )
    assert ada.texts(target=portal.records["Minutes"]) == ada.texts(target=portal.records["Wills"]) == ["<b>Waxed</b>"]
    assert "&lt;b&gt;Waxed" in portal.get(portal.records["Minutes"]).text

    note["body"][0]["value"] = "Unsealed"
    condition = {"If-Match": fetched.headers["etag"]}
    assert ada.api.put(note["id"], json=note, headers=condition).json()["body"] == note["body"]
    assert ada.api.put(note["id"], json=note, headers=condition).status_code == 412
    assert (ada.texts(q="unsealed"), ada.texts(q="waxed")) == (["Unsealed"], [])
    ada.note(note["id"], "A reply")
    assert ada.api.delete(note["id"]).status_code == 204
    assert (portal.get(note["id"]).status_code, ada.texts()) == (410, ["A reply"])
    assert "This note was removed" in portal.get(portal.records["Wills"]).text


def test_the_container_has_pages(portal, ada, monkeypatch):
    monkeypatch.setattr(protocol, "PAGE_SIZE", 2)
    made = [ada.note(portal.records["Wills"], str(n))["id"] for n in range(3)]
    prefer = 'return=representation;include="http://www.w3.org/ns/ldp#PreferMinimalContainer http://www.w3.org/ns/oa#PreferContainedIRIs"'
    answer = portal.get("/api/annotations/", headers={"Prefer": prefer})
    assert "BasicContainer" in answer.headers["link"]
    first = portal.get(answer.json()["first"]).json()
    assert (answer.json()["total"], first["items"] + portal.get(first["next"]).json()["items"]) == (3, made)
    assert "POST" in portal.options("/api/annotations").headers["allow"]


@pytest.mark.parametrize(
    "change",
    [
        {"type": "Note"},
        {"target": "https://elsewhere.example/1"},
        {"target": []},
        {"target": {"source": {"id": 5}}},
        {"bodyValue": ""},
        {"bodyValue": 5},
        {"bodyValue": "a\x00b"},
        {"body": [None]},
        {"visibility": "secret"},
        {"visibility": []},
    ],
)
def test_what_cannot_be_kept_is_refused(portal, ada, change):
    sent = {"type": "Annotation", "target": portal.records["Wills"], "bodyValue": "x"} | change
    assert (ada.api.post("/api/annotations", json=sent).status_code, ada.texts()) == (400, [])


def test_search_finds_annotations_and_records_through_them(make_home, engine_name, papers):
    home = hold(make_home(engine_name), rossi=papers)
    home.run("user", "add", "ada", stdin="long enough")
    token = {"Authorization": f"Bearer {home.ok('user', 'token', 'ada').out.strip()}"}
    with portal_of(home) as portal:
        note = {
            "type": "Annotation",
            "target": home.ids()["Rossi papers", "Wills"],
            "bodyValue": "Disputed by the heirs",
        }
        portal.post("/api/annotations", json=note, headers=token).raise_for_status()
        home.ok("index", "--rebuild")
        assert len(portal.get("/api/search?q=heir").json()["annotations"]) == 1
    assert home.found("rossi heir") == home.found('"the heirs"') == [("Rossi papers", "Wills")]
    assert home.found('"heirs the"') == []


def test_cql(portal, visitor, home):
    ferro, other, wills = visitor("ferro"), visitor("other"), portal.records["Wills"]
    top = other.note(wills, "Who wrote this?")
    other.note(top["id"], "An illuminated manuscript")
    ferro.note(wills, "My illuminated manuscript")
    ferro.note(wills, "Unrelated", {"value": "Book of hours", "purpose": "tagging"})
    other.note(wills, "A manuscript")
    other.note(wills, "Nothing")
    ranked = ["My illuminated manuscript", "An illuminated manuscript", "Unrelated", "Who wrote this?", "A manuscript"]
    assert other.texts(cql=PAPERS_QUERY) == ranked
    assert [each["text"] for each in home.ok("annotations", "search", PAPERS_QUERY, "--json").json] == ranked
    for query, found in {
        "fast.annotation.text = illuminated and fast.annotation.author.identifier = ferro": ranked[:1],
        "fast.annotation.text = illuminated not fast.annotation.author.identifier = ferro": ranked[1:2],
        "fast.annotation.text =/thread=halfThread wrote": ["Who wrote this?", "An illuminated manuscript"],
        'fast.annotation.text adj "a manuscript" or fast.annotation.tag = "book of hours"': [
            "Unrelated",
            "A manuscript",
        ],
        "noth*": ["Nothing"],
    }.items():
        assert other.texts(cql=query) == found
    for bad in [
        "",
        "a and",
        'x = "' + '\\"' * 200,
        "dc.title = x",
        "fast.annotation.text =/fuzzy x",
        "a prox b",
        "a sortby b",
        "(" * 999,
    ]:
        assert portal.get("/api/annotations", params={"cql": bad}).status_code == 400


def attached_to(portal, note):
    now = portal.get(note["id"]).json()
    return None if now["orphaned"] else portal.get(now["target"].replace("/records/", "/api/records/")).json()["title"]


def test_a_note_follows_its_record_and_waits_while_that_is_gone(home, portal, ada, papers):
    note = ada.note(portal.records["Postcard"], "Stamped")
    link = ada.note(portal.records["Minutes"], "Compare", portal.records["Postcard"])
    papers["Diaries"].children.append(papers["Letters"].take("1943"))
    papers["Diaries"].title = "Journals"
    hold(home, rossi=papers)
    assert attached_to(portal, note) == "Postcard"
    home.ok("remove", "rossi", "--yes")
    assert attached_to(portal, note) is None
    assert "no longer here" in portal.get("/annotations").text
    hold(home, rossi=papers)
    assert portal.get(note["id"]).json()["target"] == note["target"]
    # Under another provider's name the postcard gets another id.
    home.ok("remove", "rossi", "--yes")
    del home.providers["rossi"]
    home.configure("renamed", "rossi.xml").ok("harvest")
    assert attached_to(portal, note) == "Postcard"
    assert (
        portal.get(link["id"]).json()["body"][1]["source"] == portal.get(note["id"]).json()["target"] != note["target"]
    )


def test_a_stranger_under_the_same_setspec_gets_neither_the_id_nor_the_note(home, portal, ada, provider):
    provider.publish(*as_nsm(unit("Fonds", unit("Deeds", "Item"))))
    home.configure("sets", provider).ok("harvest")
    note = ada.note(home.ids()["Fonds", "Deeds"])
    home.ok("remove", "sets", "--yes")
    provider.publish(*as_nsm(unit("Fonds", unit("Maps", "Sheet"))))
    home.configure("sets").ok("harvest")
    assert home.ids()["Fonds", "Maps"] != note["target"][-20:]
    assert attached_to(portal, note) is None


def test_a_record_that_returns_under_another_title_is_known_by_its_identifier(home, portal, ada, provider):
    provider.put("oai:test:1", dc("Deed"))
    home.configure("flat", provider).ok("harvest")
    note = ada.note(home.ids()["Deed",])
    provider.delete("oai:test:1")
    home.ok("harvest")
    assert attached_to(portal, note) is None
    provider.put("oai:test:1", dc("Deed of sale"))
    home.ok("harvest")
    assert attached_to(portal, note) == "Deed of sale"


def test_export_and_import(home, make_home, portal, ada, papers):
    top = ada.note(
        portal.records["Wills"], "Line\u2028one", {"value": "tag", "purpose": "tagging"}, portal.records["Minutes"]
    )
    ada.note(top["id"], "Mine", visibility="private")
    exported = home.ok("annotations", "export").out
    other = make_home()
    assert "Line 3" in other.run("annotations", "import", "-", stdin=exported + "{}").err
    assert other.ok("annotations", "export").out == ""
    for said in ("Imported 2; 0 were here already.\nOrphans among those imported: 2.", "Imported 0; 2"):
        assert other.run("annotations", "import", "-", stdin=exported).out.startswith(said)
    assert other.ok("annotations", "export").out == exported
    hold(other, rossi=papers)
    assert (other.found("line"), other.found("mine")) == ([("Rossi papers", "Wills")], [])
