"""What browsers, API clients and harvesters ask of a portal. None of it uses the product."""

import re

from lxml import etree

OAI = {"oai": "http://www.openarchives.org/OAI/2.0/"}


def bearer(token):
    return {"Authorization": f"Bearer {token}"} if token else {}


def csrf_in(page):
    return re.findall(r'name="csrf" value="(\w+)"', page.text)[-1]


def sign_in(portal, name, password):
    """The headers that the browser sends from then on, or None if it was refused."""
    form = {"name": name, "password": password, "csrf": csrf_in(portal.get("/login"))}
    answer = portal.post("/login", data=form)
    cookies = "; ".join(f"{key}={value}" for key, value in portal.cookies.items())
    portal.cookies.clear()
    return {"Cookie": cookies} if answer.status_code == 303 else None


def write_note(portal, token, target, text, *more_bodies, **properties):
    """Gives the note's address."""
    note = {"type": "Annotation", "target": target, "body": [{"value": text}, *more_bodies], **properties}
    return portal.post("/api/annotations", json=note, headers=bearer(token)).raise_for_status().json()["id"]


def notes(portal, token=None):
    """All that the holder of the token sees, by their text."""
    items = portal.get("/api/annotations", headers=bearer(token)).raise_for_status().json()["first"]["items"]
    return {item["body"][0]["value"]: item for item in items}


def oai_pages(portal, path, verb, **arguments):
    """Each page's entries and its resumption token. An entry is a set's spec, or an identifier and its status."""
    while True:
        page = etree.fromstring(portal.get(path, params={"verb": verb, **arguments}).raise_for_status().content)
        assert page.find("oai:error", OAI) is None, etree.tostring(page)
        entries = {each.text for each in page.iterfind(".//oai:set/oai:setSpec", OAI)}
        for header in page.iterfind(".//oai:header", OAI):
            entries.add((header.findtext("oai:identifier", None, OAI), header.get("status")))
        token = page.findtext(".//oai:resumptionToken", None, OAI)
        yield entries, token
        if not token:
            return
        arguments = {"resumptionToken": token}
