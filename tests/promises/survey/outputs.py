"""JSON keys with their types, metrics and exit statuses, as a home in use gives them."""

import json
import re
from contextlib import closing

from prometheus_client.parser import text_string_to_metric_families

from tests.promises import clients
from tests.promises.history import play
from tests.promises.sources import Sources
from tests.support.home import Home
from tests.support.portal import portal_of

_PATTERN = '[sets.series]\nis = { level = "series" }\ncontains = [{ title = "cash" }]\n'
_TYPES = {dict: "object", list: "array", str: "string", int: "number", float: "number", bool: "boolean"}


class _ServedHome(Home):
    def portal(self):
        return portal_of(self)


def of_sample_home(folder):
    home = _ServedHome(folder)
    (folder / "files").mkdir()
    with closing(Sources(folder / "files")) as sources:
        history = play(home, sources)
        (folder / "files" / "unreadable.xml").write_text("No XML")
        # Which of the fields of a description a node has depends on the node, so `dump` alone answers for them.
        optional = set().union(*history.nodes) - set.intersection(*map(set, history.nodes))
        yield from _keys("json nestor dump: ", history.nodes, "", set())
        with home.portal() as portal:
            for name, value in (*_of_commands(home, history), *_of_routes(portal, history)):
                yield from _keys(f"json {name}: ", value, "", optional)
            for family in text_string_to_metric_families(portal.get("/metrics").text):
                for sample in family.samples:
                    yield f"metric {sample.name} is a {family.type}"
                    yield from (f"metric {sample.name} has the label {label}" for label in sample.labels)
            header = portal.get("/api/search.csv", params={"q": "cash"}).content.decode("utf-8-sig").splitlines()[0]
            yield from (f"csv GET /api/search.csv: column {n} is {each}" for n, each in enumerate(header.split(","), 1))
        sources.servers["nested"].fault = lambda asked: sources.servers["nested"].error("badVerb")
        for command in ("check", "search nothinglikeit", "harvest nested", "harvest nobody", "show 0", "nonsense"):
            yield f"exit status of nestor {command} is {home.run(*command.split()).status}"


def _of_commands(home, history):
    ids = {node["title"]: node["id"] for node in history.nodes}
    yield "nestor harvest", home.run("harvest", "--json").json
    yield "nestor status", home.run("status", "--json").json
    yield "nestor show", home.ok("show", "--json", ids["Cash book"]).json
    yield "nestor common", home.ok("common", "--json", ids["Cash book"], ids["Water wheel"]).json
    for arguments in (["atlas"], ["mill", "--inherited", "--facets", "--group"], ["lighthuose"]):
        yield "nestor search", home.search(*arguments, "--limit", 100)
    yield "nestor select", home.run("select", "--json", "-", stdin=_PATTERN).json
    yield "nestor annotations search", home.ok("annotations", "search", "--json", "fast.annotation.text = hand").json
    yield "nestor annotations export", [json.loads(line) for line in history.export.splitlines()]


def _of_routes(portal, history):
    mill = next(node["id"] for node in history.nodes if node["title"] == "Mill company")
    note = history.notes[None]["Whose hand is this?"]["id"].rpartition("/")[2]
    requests = [
        ("/api/search", "", {"q": "atlas"}),
        ("/api/search", "", {"q": "mill", "inherited": True, "group": "fonds", "limit": 100}),
        ("/api/search", "", {"q": "lighthuose"}),
        ("/api/search", "", {"q": "palaeography"}),
        ("/api/suggest", "", {"q": "lighth"}),
        ("/api/records/{}", mill, {}),
        ("/api/records/{}", "unknown", {}),
        ("/api/records/{}/children", mill, {"limit": 1}),
        ("/api/providers", "", {}),
        ("/api/providers/{}/roots", "files", {"limit": 1}),
        ("/api/select", "", {"pattern": _PATTERN}),
        ("/api/annotations", "", {}),
        ("/api/annotations", "", {"page": 0, "cql": "fast.annotation.text = hand"}),
        ("/api/annotations/{}", note, {}),
        ("/healthz", "", {}),
    ]
    for path, key, parameters in requests:
        answer = portal.get(path.format(key), params=parameters, headers=clients.bearer(history.tokens["ada"]))
        yield f"GET {path}", answer.json()


def _keys(start, value, path, optional):
    """A line for each path into the value. The `optional` keys of nodes are left out."""
    yield f"{start}{path or '.'}" + ("" if value is None else f" is {_TYPES[type(value)]}")
    if isinstance(value, list):
        for each in value:
            yield from _keys(start, each, f"{path}[]", optional)
    elif isinstance(value, dict):
        is_node = {"id", "provider", "ancestors"} <= value.keys()
        for key in value.keys() - (optional if is_node else set()):
            name = "ID" if re.fullmatch("[0-9a-f]{20}", key) else key
            yield from _keys(start, value[key], f"{path}.{name}", optional)
