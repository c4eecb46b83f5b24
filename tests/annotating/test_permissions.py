"""Who may do what, route by route."""

import pytest

from portal.annotations import rate_limits
from tests.annotating.conftest import PASSWORD

WHO = ("anonymous", "author", "other", "moderator")
#: For a public annotation and for a private one, the status that each of `WHO` gets.
TABLE = {
    "GET /api/annotations/{id}": ([200, 200, 200, 200], [404, 200, 404, 404]),
    "POST /api/annotations": ([401, 201, 201, 201], [401, 201, 400, 400]),
    "PUT /api/annotations/{id}": ([401, 200, 403, 200], [401, 200, 404, 404]),
    "DELETE /api/annotations/{id}": ([401, 204, 403, 204], [401, 204, 404, 404]),
    "POST /annotations": ([401, 303, 303, 303], [401, 303, 400, 400]),
    "POST /annotations/{id}": ([401, 303, 403, 303], [401, 303, 404, 404]),
    "POST /annotations/{id}/remove": ([401, 303, 403, 303], [401, 303, 404, 404]),
    "POST /logout": ([401, 303, 303, 303], None),
}


def call(who, route, note, **form):
    method, path = route.split()
    path, target = path.format(id=note["id"][-32:]), note["target"] if "{id}" in path else note["id"]
    if path.startswith("/api/"):
        return who.api.request(method, path, json={"type": "Annotation", "target": target, "bodyValue": "New"})
    return who.browser.post(path, data={"csrf": who.csrf(), "target": target, "text": "New", **form})


@pytest.mark.parametrize("route", TABLE)
def test_the_table(portal, visitor, route):
    people = [visitor(), visitor("author"), visitor("other"), visitor("moderator", "--moderator")]
    for visibility, statuses in zip(("public", "private"), TABLE[route], strict=True):
        notes = [people[1].note(portal.records["Wills"], visibility=visibility) for _ in statuses or ()]
        assert [call(who, route, note).status_code for who, note in zip(people, notes, strict=False)] == (
            statuses or []
        )


def test_the_table_has_every_route_that_writes():
    from portal.annotations import forms, protocol

    routes = [*forms.router.routes, *protocol.router.routes]
    writing = {f"{method} {each.path.rstrip('/')}" for each in routes for method in each.methods - {"GET", "OPTIONS"}}
    assert writing - TABLE.keys() == {"POST /login"}


@pytest.mark.parametrize("route", [route for route in TABLE if "/api/" not in route])
def test_a_form_needs_its_own_sessions_token(portal, visitor, route):
    ada, ben = visitor("ada"), visitor("ben")
    note = ada.note(portal.records["Wills"])
    assert [call(ada, route, note, csrf=token).status_code for token in ("", "é", ben.csrf())] == [403] * 3
    assert ada.texts() == ["A note"]


def test_a_session_is_no_token_and_a_token_no_session(portal, visitor):
    ada = visitor("ada")
    assert ada.browser.post("/api/annotations", json={}).status_code == 401
    assert (
        portal.get(
            "/api/annotations", headers={"Authorization": f"Bearer {ada.browser.cookies['nestor_session']}"}
        ).status_code
        == 401
    )
    assert ada.api.post("/annotations", data={"text": "x"}).status_code == 401


def test_writing_is_off_until_there_is_an_account(portal):
    assert portal.post("/api/annotations", json={}).status_code == 403
    assert "Sign in" not in portal.get(portal.records["Wills"]).text


def test_signing_in_and_out(home, visitor):
    ada = visitor("ada")
    assert ada.sign_in("ada", "wrong").status_code == ada.sign_in("nobody\x00", PASSWORD).status_code == 401
    assert ada.sign_in("ada", PASSWORD, csrf="").status_code == 403
    answer = ada.sign_in("ada", PASSWORD, next="//evil.example/")
    assert answer.headers["location"] == "/"
    assert all(word in answer.headers["set-cookie"] for word in ("HttpOnly", "SameSite=lax"))
    session = ada.browser.cookies["nestor_session"]
    ada.browser.post("/logout", data={"csrf": ada.csrf()})
    assert "Sign out" not in ada.browser.get("/", headers={"Cookie": f"nestor_session={session}"}).text
    with home.services() as services, services.store.read() as connection:
        stored = str([connection.exec_driver_sql(f"SELECT * FROM {table}").all() for table in ("users", "credentials")])
    assert ("$argon2id$" in stored, PASSWORD in stored, ada.api.headers["Authorization"][7:] in stored) == (
        True,
        False,
        False,
    )


def test_failed_logins_are_limited_even_for_the_right_password(visitor):
    ada = visitor("ada")
    assert [ada.sign_in("ada", "wrong").status_code for _ in range(6)] == [401] * 5 + [429]
    assert ada.sign_in("ada", PASSWORD).status_code == 429


def test_writing_is_limited_in_rate_and_size(portal, visitor):
    ada, target = visitor("ada"), portal.records["Wills"]

    def status(text):
        return ada.api.post(
            "/api/annotations", json={"type": "Annotation", "target": target, "bodyValue": text}
        ).status_code

    assert [status("x" * size) for size in (10_001, 300_000)] == [413, 413]
    assert ada.browser.post("/annotations", data={"csrf": ada.csrf(), "text": "x" * 300_000}).status_code == 413
    most = rate_limits.writing("ada")[0].max_attempts
    assert [status("x") for _ in range(most + 1)] == [201] * most + [429]


@pytest.mark.parametrize(("command", "ends_session"), [("revoke", False), ("remove", True), ("password", True)])
def test_tokens_and_sessions_can_be_ended(home, portal, visitor, command, ends_session):
    ada = visitor("ada")
    ada.note(portal.records["Wills"])
    assert home.run("user", command, "ada", stdin="another password").status == 0
    assert ada.api.get("/api/annotations").status_code == 401
    assert ("Sign out" not in ada.browser.get("/").text) == ends_session
    assert visitor().texts() == ["A note"]


def test_a_private_note_changes_nothing_that_anyone_else_sees(home, portal, visitor):
    ada, others = visitor("ada"), [visitor(), visitor("moderator", "--moderator")]
    wills, minutes = portal.records["Wills"], portal.records["Minutes"]
    public = ada.note(wills, "In the open")
    paths = [wills, minutes, f"{wills}/docball", f"{portal.records['Rossi papers']}/docball", "/annotations"]
    paths += [
        f"{path}?q={q}"
        for path in ("/search", "/api/search", "/api/annotations", "/annotations", "/api/suggest", "/api/search.csv")
        for q in ("forgery", "forgry", "wills+-forgery")
    ]
    paths += ["/api/annotations", f"/api/annotations?target={minutes}", "/search?q=wills&view=docball"]
    paths += [f"/api/annotations?cql=fast.annotation.text=/thread=halfThread+{word}" for word in ("forgery", "open")]

    def seen(who):
        return [(who.api if "/api/" in path else who.browser).get(path).text for path in paths]

    before = [seen(who) for who in (ada, *others)]
    secret = ada.note(public["id"], "A forgery", {"source": minutes}, visibility="private")
    assert ada.note(secret["id"], "Surely a forgery")["visibility"] == "private"
    assert [seen(who) for who in others] == before[1:]
    assert sum(old != new for old, new in zip(before[0], seen(ada), strict=True)) > 15
    assert home.search("forgery")["total"] == 0


def test_a_public_link_to_a_private_note_is_not_shown(portal, visitor):
    ada = visitor("ada")
    secret = ada.note(portal.records["Minutes"], visibility="private")
    public = ada.note(portal.records["Wills"], "See", secret["id"])
    assert secret["id"] in str(public)
    assert secret["id"][-32:] not in portal.get(public["id"]).text + portal.get(portal.records["Wills"]).text
