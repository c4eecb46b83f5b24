import re

import httpx
import pytest
from argon2 import PasswordHasher

from portal.annotations import accounts
from tests.support.archives import rossi, unit
from tests.support.portal import hold, portal_of

PASSWORD = "correct horse"


class Visitor:
    """Someone with a token and a browser's session, or with no name neither."""

    def __init__(self, home, url, name=None):
        token = {"Authorization": f"Bearer {home.ok('user', 'token', name).out.strip()}"} if name else {}
        self.api = httpx.Client(base_url=url, headers=token, trust_env=False, verify=False)
        self.browser = httpx.Client(base_url=url, trust_env=False, verify=False)
        if name:
            assert self.sign_in(name, PASSWORD).status_code == 303

    def csrf(self, path="/"):
        return "".join(re.findall(r'name="csrf" value="(\w+)"', self.browser.get(path).text)[-1:])

    def sign_in(self, name, password, **more):
        return self.browser.post(
            "/login", data={"name": name, "password": password, "csrf": self.csrf("/login"), **more}
        )

    def note(self, target, text="A note", *more_bodies, **properties):
        bodies = [{"type": "TextualBody", "value": text}, *more_bodies]
        answer = self.api.post(
            "/api/annotations", json={"type": "Annotation", "target": target, "body": bodies, **properties}
        )
        assert answer.status_code == 201, answer.text
        return answer.json()

    def texts(self, **query):
        listed = self.api.get("/api/annotations", params=query).raise_for_status().json()
        return [item["body"][0]["value"] for item in listed.get("first", {}).get("items", [])]


@pytest.fixture
def papers():
    return rossi()


@pytest.fixture
def portal(home, papers):
    with portal_of(hold(home, rossi=papers, harbour=unit("Harbour", "Minutes"))) as client:
        client.records = {path[-1]: f"{client.url}/records/{node_id}" for path, node_id in home.ids().items()}
        yield client


@pytest.fixture
def visitor(home, portal, monkeypatch):
    # The real costs would add a second to each test.
    monkeypatch.setattr(accounts, "_hasher", PasswordHasher(time_cost=1, memory_cost=64, parallelism=1))
    made = []

    def make(name=None, *options):
        if name:
            assert home.run("user", "add", name, *options, stdin=f"{PASSWORD}\n").status == 0
        made.append(Visitor(home, portal.url, name))
        return made[-1]

    yield make
    for each in made:
        each.api.close()
        each.browser.close()
