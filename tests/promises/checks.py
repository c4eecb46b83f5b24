"""What must hold of a released home, whatever today's code has done to it."""

import json

from tests.promises import clients
from tests.promises.history import PASSWORDS
from tests.support.home import path_of


def as_before(now, before):
    """The JSON value `now` without the keys that have been added since `before`."""
    if isinstance(now, dict) and isinstance(before, dict):
        return {key: as_before(value, before[key]) for key, value in now.items() if key in before}
    if isinstance(now, list) and isinstance(before, list) and len(now) == len(before):
        return list(map(as_before, now, before))
    return now


def identities(nodes):
    """Which record each id stands for, and where, in original order. A later mapping may describe it better."""
    return [
        (node["id"], node["provider"], node["identifier"], path_of(node), [each["id"] for each in node["ancestors"]])
        for node in nodes
    ]


def exported(text):
    return {line["id"]: line for line in map(json.loads, text.splitlines())}


def ids_are_kept(home, portal, history):
    assert identities(home.dump()) == identities(history.nodes)


def records_are_found(home, portal, history):
    assert home.search("", "--limit", 0)["total"] == len(history.nodes)
    [cash_book] = [node for node in history.nodes if node["title"] == "Cash book"]
    assert identities(home.search("mill prints cash")["hits"]) == identities([cash_book])
    assert [hit["id"] for hit in home.search("palaeography")["hits"]] == [cash_book["id"]]
    assert home.found("personnel") == home.found("telegram") == []


def notes_are_where_they_were(home, portal, history):
    for viewer, before in history.notes.items():
        now = clients.notes(portal, history.tokens.get(viewer))
        assert now.keys() == before.keys()
        assert as_before(now, before) == before
    now, before = exported(home.ok("annotations", "export").out), exported(history.export)
    assert now.keys() == before.keys()
    assert as_before(now, before) == before


def accounts_work(home, portal, history):
    assert home.ok("user", "list").out == history.users
    may_sign_in = {name: bool(clients.sign_in(portal, name, password)) for name, password in PASSWORDS.items()}
    assert may_sign_in == {"ada": True, "bob": True, "cy": False}
    answers = [
        portal.get("/api/annotations", headers=clients.bearer(token)).status_code
        for token in (history.tokens["ada"], history.revoked_token)
    ]
    assert answers == [200, 401]
    pages = {name: portal.get("/annotations", headers=session).text for name, session in history.sessions.items()}
    assert {name: "For my thesis" in page for name, page in pages.items()} == {"ada": True, "bob": False}


def resumption_tokens_work(home, portal, history):
    for (path, verb), [(first, token), *later] in history.oai_pages.items():
        due = set().union(*(entries for entries, _ in later))
        given = set().union(*(entries for entries, _ in clients.oai_pages(portal, path, verb, resumptionToken=token)))
        # A record of the first page comes again if a new mapping has changed it.
        assert given - first == due, (path, verb)


def runs_are_remembered(home, portal, history):
    for before in history.status:
        now = home.status(before["provider"])
        kept = ("source", "schedule", "prefix", "structure", "records", "nodes")
        assert {key: now[key] for key in kept} == {key: before[key] for key in kept}
        assert now["last_success"] is not None
        assert as_before(now["runs"][-len(before["runs"]) :], before["runs"]) == before["runs"]


ALL = [
    ids_are_kept,
    records_are_found,
    notes_are_where_they_were,
    accounts_work,
    resumption_tokens_work,
    runs_are_remembered,
]
