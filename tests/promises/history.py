"""Using a release as an operator and some researchers would, and noting down what it showed them."""

from dataclasses import dataclass, field

from tests.promises import clients
from tests.promises.sources import Stage

#: Only a name, from which the addresses of records and notes are made. Nothing connects to it.
BASE_URL = "http://nestor.invalid"
PASSWORDS = {"ada": "correct horse", "bob": "bàttery staple", "cy": "no longer here"}
SETTINGS = f"""# Written by hand, and added to by `nestor add`.
site_name = "Valley archives"
contact = "archivist@nestor.invalid"
base_url = "{BASE_URL}"
parallel = 2
"""
OPTIONS = {"nested": ["--schedule", "0 3 * * *"], "related": ["--structure", "relations"]}
#: From a note's text to the title of its record, which is withdrawn later.
ORPHANS = {
    "Sent from the front": "Telegram",
    "Drawn to scale": "Dry dock",
    "The spring flood": "Flood damage",
    "My grandmother is listed": "Registers",
}
OAI_LISTS = [
    (path, verb, arguments)
    for path in ("/oai", "/oai/inverse")
    for verb, arguments in (
        ("ListIdentifiers", {"metadataPrefix": "oai_dc"}),
        ("ListRecords", {"metadataPrefix": "oai_qdc"}),
        ("ListSets", {}),
    )
]


@dataclass
class History:
    """What the release gave out, and what it showed when it was last used."""

    #: By user: a token for the API, and the headers of a browser that is signed in.
    tokens: dict = field(default_factory=dict)
    sessions: dict = field(default_factory=dict)
    revoked_token: str = ""
    #: From each viewer, with None for a visitor, to the notes that the API showed.
    notes: dict = field(default_factory=dict)
    #: From a path and a verb to the pages of that list.
    oai_pages: dict = field(default_factory=dict)
    nodes: list = field(default_factory=list)
    export: str = ""
    users: str = ""
    status: list = field(default_factory=list)


def add_providers(home, sources):
    (home.folder / "nestor.toml").write_text(SETTINGS, "utf-8")
    for name, address in sources.addresses().items():
        home.ok("add", name, address, *OPTIONS.get(name, ()))


def play(home, sources):
    history = History()
    sources.replay(Stage.FIRST)
    add_providers(home, sources)
    home.ok("harvest")
    for name, password in PASSWORDS.items():
        assert home.run("user", "add", name, *["--moderator"] * (name == "bob"), stdin=f"{password}\n").status == 0
        history.tokens[name] = home.ok("user", "token", name).out.strip()
    with home.portal() as portal:
        _write_notes(portal, history.tokens, {node["title"]: node["id"] for node in home.dump()})
        # The portal has tombstones only for what it has once offered.
        portal.get("/oai", params={"verb": "Identify"}).raise_for_status()
        for stage in (Stage.EDITED, Stage.WITHDRAWN):
            sources.advance(stage)
            home.ok("harvest")
        home.ok("user", "remove", "cy")
        history.revoked_token = history.tokens.pop("cy")
        history.sessions = {name: clients.sign_in(portal, name, PASSWORDS[name]) for name in history.tokens}
        history.notes = {name: clients.notes(portal, history.tokens.get(name)) for name in (None, *history.tokens)}
        for path, verb, arguments in OAI_LISTS:
            history.oai_pages[path, verb] = list(clients.oai_pages(portal, path, verb, **arguments))
    history.nodes = home.dump()
    history.export = home.ok("annotations", "export").out
    history.users = home.ok("user", "list").out
    history.status = home.ok("status", "--json").json
    return history


def _write_notes(portal, tokens, ids):
    def write(author, target, text, *more_bodies, **properties):
        target = f"{BASE_URL}/records/{ids[target]}" if target in ids else target
        return clients.write_note(portal, tokens[author], target, text, *more_bodies, **properties)

    def link(title):
        return {"source": f"{BASE_URL}/records/{ids[title]}", "purpose": "linking"}

    question = write("ada", "Cash book", "Whose hand is this?", {"value": "palaeography", "purpose": "tagging"})
    write("ada", write("bob", question, "The miller's"), "Thank you")
    write("ada", write("ada", "Ledger of wages", "For my thesis", visibility="private"), "Chapter two")
    write("bob", "Letters", "Compare the tolls", link("Tolls"))
    write("bob", "Tolls", "Compare the dock", link("Dry dock"))
    write("cy", "Masses", "Sung in Łódź")
    write("ada", "Town inset", "North is to the left")
    removed = write("bob", "Pilots", "Written in haste")
    write("ada", removed, "I disagree")
    portal.delete(removed.removeprefix(BASE_URL), headers=clients.bearer(tokens["bob"])).raise_for_status()
    for n, (text, title) in enumerate(ORPHANS.items()):
        write("ada", title, text, visibility="private" if n % 2 else "public")
