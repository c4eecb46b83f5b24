"""A fonds that comes whole, and its parts again as finding aids of their own."""

import json
import random
import re
from collections import Counter
from contextlib import contextmanager
from copy import deepcopy
from itertools import count

import pytest
from sqlalchemy import Engine, event

from harvester.identity.keys import normalised, with_keys
from harvester.linking.wholes import as_tree
from harvester.store.nodes import NodeRow
from tests.support.archives import as_ead, unit
from tests.support.home import path_of
from tests.support.notes import add_note, execute, noted


def coded(code, title, *children, did="", **options):
    return unit(title, *children, did=f"<unitid>{code}</unitid>{did}", **options)


def scope(words):
    return f"<scopecontent><p>{words}</p></scopecontent>"


@pytest.fixture
def chapel():
    deeds = coded("CH/4/2", "Deeds", coded("CH/4/2/1", "Lease"), coded("CH/4/2/2", "Mortgage"), level="series")
    return coded("CH/4", "Chapel", coded("CH/4/1", "Correspondence"), deeds, coded("CH/4/3", "Plans"), level="fonds")


@pytest.fixture
def send(home, folder):
    """Make these the files of the folder, and harvest them."""

    def send(*options, status=0, **aids):
        for old in folder.iterdir():
            old.unlink()
        for name, root in aids.items():
            (folder / f"{name}.xml").write_text(as_ead(root, name))
        return home.harvest(*options, status=status)

    return send


@pytest.mark.parametrize(
    ("fonds", "code", "title", "expected"),
    [
        ("CH/4", "CH/4/1", "Correspondence", True),
        ("C", "C/1", "Correspondence", True),
        ("12 Fi 1-90", "12 Fi 4", "Divers", True),
        ("", "5f0c9d1e-7b3a-4c62", "Letters", True),
        ("", "20481234", "Letters", True),
        ("", "A 1", "Council of Eastmarsh", True),
        ("", "A 1", "General correspondence", False),
        ("", "A.1.2", "Deeds", False),
        ("1", "1.1", "Correspondence", False),
        ("CH/4", "1", "Council of Eastmarsh", False),
        ("CH/4", "1.2", "Council of Eastmarsh", False),
        ("CH/4", "Series IV", "Council of Eastmarsh", False),
        ("CH/4", "ref0012", "Council of Eastmarsh", False),
        ("CH/4", "d0e1234", "Council of Eastmarsh", False),
        ("CH/4", "council-of-eastmarsh", "Council of Eastmarsh", False),
    ],
)
def test_only_a_key_that_no_other_fonds_would_have_is_sure(fonds, code, title, expected):
    def row(name, kind, parent, **description):
        return NodeRow(name, "p", 1, kind, None, parent, 0, None, None, json.dumps(description), b"<c/>")

    top = row("a", "record", None, title="Fonds", reference_code=fonds)
    _, component = with_keys(as_tree([top, row("b", "component", "a", title=title, reference_code=code)])[0])
    assert component.is_sure(normalised(code)) == expected


def test_over_oai_pmh_each_level_is_shown_once_and_the_export_is_as_it_was(home, provider, chapel):
    provider.publish({}, {f"oai:test:{each.key}": (as_ead(each), ()) for each in reversed(list(chapel.walk()))})
    report = home.configure(source=provider).harvest()
    assert (home.paths(), report["nodes"]) == (chapel.paths(), 6)
    assert report["warnings"] == ["5 finding aids are parts of others, and are shown within them."]
    assert home.found("lease") == [("Chapel", "Deeds", "Lease")]
    assert "<eadid>aid</eadid>" in home.ok("export", home.ids()["Chapel",], "--format", "ead").out
    assert home.harvest("--full")["indexed"] == 0
    home.ok("check")


def test_what_only_the_part_says_is_shown_in_its_place(home, send, chapel):
    deeds = deepcopy(chapel["Deeds"])
    chapel["Deeds"].more, deeds.more, deeds.level = scope("Brief"), scope("Brief") + scope("Parchment"), "fonds"
    deeds.children = [unit("Bond"), deeds["Lease"], unit("Grant", "Seal"), unit("Gift")]
    deeds["Lease"].children.append(unit("Map"))
    send(whole=chapel, part=deeds)
    below = [path[2:] for path in home.paths() if path[:2] == ("Chapel", "Deeds")]
    assert below == [
        (),
        ("Bond",),
        ("Lease",),
        ("Lease", "Map"),
        ("Grant",),
        ("Grant", "Seal"),
        ("Gift",),
        ("Mortgage",),
    ]
    [node] = home.search("parchment")["hits"]
    assert ([each["text"] for each in node["scope_note"]], node["level"]) == (["Brief", "Parchment"], "series")
    exported = home.ok("export", home.ids()["Chapel",], "--format", "ead").out
    assert "Parchment" in exported and "Seal" in exported
    deeds["Gift"].title = "Gift of land"
    assert send(whole=chapel, part=deeds)["indexed"] == 1
    deeds.more = scope("Parchment").replace("<scopecontent", '<scopecontent audience="internal"')
    send(whole=chapel, part=deeds)
    assert home.found("parchment") == []
    home.ok("check")


def test_siblings_without_codes_are_the_same_unless_they_differ(home, send):
    def dated(title, date):
        return unit(title, did=f"<unitdate>{date}</unitdate>")

    in_whole = coded("CH/4/1", "Office", "Notes", "Notes", dated("Letters", 1942), "Bills")
    part = coded("CH/4/1", "Office", "Notes", "Notes", "Notes", dated("Letters", 1943), dated("Bills", 1950))
    send(whole=coded("CH/4", "Chapel", in_whole), part=part)
    assert [(node["title"], *(each["text"] for each in node["dates"])) for node in home.dump()[2:]] == [
        *[("Notes",)] * 3,
        ("Letters", "1943"),
        ("Letters", "1942"),
        ("Bills", "1950"),
    ]


def test_a_part_is_known_by_its_ancestors_codes_or_by_its_id(home, send):
    whole = coded("CH/4", "Chapel", coded("2", "Deeds"), unit("Plans", attributes='id="chapel_plans_1907"'))
    send(whole=whole, deeds=coded("CH/4/2", "Deeds", "Lease"), chapel_plans_1907=unit("Plans", "Roof"))
    assert [(path_of(node), node.get("reference_code")) for node in home.dump()[1:]] == [
        (("Chapel", "Deeds"), "CH/4/2"),
        (("Chapel", "Deeds", "Lease"), None),
        (("Chapel", "Plans"), None),
        (("Chapel", "Plans", "Roof"), None),
    ]


def held_by(name):
    return f"<repository>{name} Record Office</repository>"


def test_a_part_that_spells_its_archive_in_another_way_keeps_the_holder_of_its_fonds(home, send):
    whole = coded("CH/4", "Chapel", coded("CH/4/2", "Deeds"), did=held_by("Kent County"))
    send("--no-index", whole=whole, part=coded("CH/4/2", "Deeds", did=held_by("Kent")))
    assert [node["holder"]["name"] for node in home.dump()] == ["Kent County Record Office"] * 2


DEEDS, PLANS = coded("CH/4/2", "Deeds"), coded("CH/4/3", "Plans")
DOUBTFUL = {
    "a title alone": [unit("Chapel", "Correspondence"), unit("Correspondence")],
    "a counter": [coded("CH/4", "Chapel", coded("1", "Correspondence")), coded("1", "Correspondence")],
    "another title": [coded("CH/4", "Chapel", DEEDS), coded("CH/4/2", "Wills")],
    "another archive": [
        coded("CH/4", "Chapel", DEEDS, did=held_by("Kent")),
        coded("CH/4/2", "Deeds", did=held_by("Fife")),
    ],
    "two wholes": [coded("CH/4", "Chapel", DEEDS), coded("CH/4", "Guide", DEEDS), DEEDS],
    "two parts": [coded("CH/4", "Chapel", DEEDS), DEEDS, DEEDS],
    "two places": [coded("CH/4", "Chapel", DEEDS, DEEDS), DEEDS],
    "each in the other": [coded("CH/4/2", "Deeds", PLANS), coded("CH/4/3", "Plans", DEEDS)],
}


@pytest.mark.parametrize("doubt", DOUBTFUL)
def test_in_doubt_finding_aids_stay_apart(home, send, doubt):
    send("--no-index", **{f"aid{n}": root for n, root in enumerate(DOUBTFUL[doubt])})
    assert home.paths() == [path for root in DOUBTFUL[doubt] for path in root.paths()]


def test_ids_and_notes_outlast_the_coming_and_going_of_the_whole(home, send, chapel):
    deeds = deepcopy(chapel["Deeds"])
    deeds.children.append(unit("Grant"))
    send(part=deeds)
    alone = home.ids()
    add_note(home, alone["Deeds", "Lease"], "early")
    send(part=deeds, whole=chapel)
    together = home.ids()
    assert together["Chapel", "Deeds", "Grant"] == alone["Deeds", "Grant"]
    assert home.ok("show", alone["Deeds",], "--json").json["id"] == together["Chapel", "Deeds"]
    add_note(home, together["Chapel", "Deeds"], "late")
    add_note(home, together["Chapel", "Plans"], "plans")
    inside = {"early": ("Chapel", "Deeds", "Lease"), "late": ("Chapel", "Deeds"), "plans": ("Chapel", "Plans")}
    assert noted(home) == inside
    send(part=deeds)
    assert (home.ids(), noted(home)) == (alone, {"early": ("Deeds", "Lease"), "late": ("Deeds",), "plans": None})
    assert home.ok("show", together["Chapel", "Deeds"], "--json").json["id"] == alone["Deeds",]
    send(renamed=deeds, whole=chapel)
    assert (home.ids(), noted(home)) == (together, inside)
    home.ok("remove", "p", "--yes")
    home.configure().harvest()
    assert (home.ids(), noted(home)) == (together, inside)


def test_notes_on_both_copies_meet_when_a_store_that_had_both_is_linked_again(home, send, chapel):
    home.configure(structure="flat")
    send(whole=chapel, part=chapel["Deeds"])
    apart = home.ids()
    add_note(home, apart["Deeds", "Lease"], "on the part")
    add_note(home, apart["Chapel", "Deeds", "Lease"], "on the whole")
    home.configure(structure="auto").ok("index")
    assert home.ids() == {path: apart[path] for path in chapel.paths()}
    assert noted(home) == dict.fromkeys(["on the part", "on the whole"], ("Chapel", "Deeds", "Lease"))
    home.configure(structure="flat").ok("index")
    assert home.ids() == apart
    home.ok("check")


def test_the_guard_holds_back_a_part_that_is_emptied(home, send):
    def deeds(more):
        return coded("CH/4/2", "Deeds", *(coded(f"CH/4/2/{n}", "Deed", more=more) for n in range(12)))

    whole = coded("CH/4", "Chapel", deeds(""))
    send(whole=whole, part=deeds(scope("Parchment")))
    assert "without 12 components" in send(whole=whole, part=DEEDS, status=1)["errors"][0]
    assert home.search("parchment")["total"] == 12


def test_check_finds_a_merged_node_that_is_wrong_and_relinking_mends_it(home, send, chapel):
    send(whole=chapel, part=coded("CH/4/3", "Plans", "Roof"))
    ids = home.ids()
    execute(home, "UPDATE nodes SET position = 7 WHERE id = :id", id=ids["Chapel", "Plans", "Roof"])
    assert "1 nodes are not what its records give" in "".join(vars(home.run("check"))[each] for each in ("out", "err"))
    home.ok("index", "--relink")
    home.ok("check")


@contextmanager
def failing_at(number):
    """The machine goes down before that statement of those that link."""
    writes = count()

    def fail(_connection, _cursor, statement, *_):
        if (
            re.match(r"(INSERT[A-Z ]+|UPDATE |DELETE FROM )(nodes|merged|finding_aids)", statement)
            and next(writes) == number
        ):
            raise OSError("The machine went down.")

    event.listen(Engine, "before_cursor_execute", fail)
    try:
        yield
    finally:
        event.remove(Engine, "before_cursor_execute", fail)


def random_fonds(dice):
    units = [coded("CH/4", "Unit 0")]
    codes = {units[0]: "CH/4"}
    for n in range(1, 14):
        parent = dice.choice(units[-5:])
        units.append(coded(code := f"{codes[parent]}/{n}", f"Unit {n}"))
        codes[units[-1]] = code
        parent.children.append(units[-1])
    return units


def random_excerpt(top, dice):
    excerpt = deepcopy(top)
    for each in excerpt.walk():
        each.children = [child for child in each.children if dice.random() < 0.8]
        each.more = scope(f"From {top.title}") * (dice.random() < 0.3)
    return excerpt


@pytest.mark.parametrize("seed", range(2))
def test_any_history_of_wholes_and_parts_shows_each_unit_once_with_its_notes(home, make_home, folder, send, seed):
    def contents(home):
        nodes = home.dump()
        return {path_of(node): sorted(each["text"] for each in node.get("scope_note", ())) for node in nodes}, len(
            nodes
        )

    dice, aids, notes, held = random.Random(seed), {}, set(), set()
    units = random_fonds(dice)
    home.configure(max_deleted_percent=100)
    for _ in range(5):
        for top in [dice.choice(units[:3]), *dice.sample(units, 4)]:
            aids[f"aid{top.key}"] = random_excerpt(top, dice)
        for name in dice.sample(sorted(aids), 1 + len(aids) // 4):
            del aids[name]
        for old in folder.iterdir():
            old.unlink()
        for name, root in aids.items():
            (folder / f"{name}.xml").write_text(as_ead(root, name))
        with failing_at(dice.randrange(25)):
            home.run("harvest", "--no-index")
        send("--no-index", **aids)
        sent = [each for root in aids.values() for each in root.walk()]
        parents = {child.title: each.title for each in sent for child in each.children}
        said = {(each.title, each.more) for each in sent if each.more}
        nodes = home.dump()
        assert Counter((*path_of(node)[::-1], None)[:2] for node in nodes) == Counter(
            {(each.title, parents.get(each.title)) for each in sent}
        )
        assert {(node["title"], scope(e["text"])) for node in nodes for e in node.get("scope_note", ())} == said
        # A note is sure to stay while some finding aid goes on holding its unit.
        before, held = held, {(name, each.title) for name, root in aids.items() for each in root.walk()}
        notes &= {title for _, title in before & held}
        found = noted(home)
        assert all(found[title] for title in notes) and all(path[-1] == title for title, path in found.items() if path)
        for node in dice.sample(nodes, 2):
            if node["title"] not in found:
                add_note(home, node["id"], node["title"])
                notes.add(node["title"])
    home.ok("index")
    home.ok("check")
    fresh = make_home().configure(source=folder)
    fresh.harvest("--no-index")
    assert contents(fresh) == contents(home)


def test_a_part_does_not_publish_what_the_whole_withholds(home, send, chapel):
    deeds = deepcopy(chapel["Deeds"])
    deeds["Lease"].children.append(rider := coded("CH/4/2/1/7", "Rider"))
    deeds.children.append(unit("Bond"))
    parts = {"part": deeds, "item": coded("CH/4/2/1/7", "Rider", "Seal")}
    send(whole=chapel, **parts)
    shown = home.ids()
    assert ("Chapel", "Deeds", "Lease", rider.title, "Seal") in shown
    chapel["Deeds"]["Lease"].attributes = 'audience="internal"'
    send(whole=chapel, **parts)
    assert set(home.paths()) == {path for path in shown if "Lease" not in path}
    assert home.found("lease OR rider OR seal") == []
    home.ok("check")
    home.configure(include_internal=True).ok("index")
    assert home.ids() == shown
