"""Hierarchy where providers that know nothing of NESTOR keep it."""

import pytest

from tests.support.archives import as_ead, rossi
from tests.support.provider import dc

MODS = '<mods xmlns="http://www.loc.gov/mods/v3"><titleInfo><title>{}</title></titleInfo>{}</mods>'
MARC = (
    '<record xmlns="http://www.loc.gov/MARC21/slim"><controlfield tag="001">{code}</controlfield>'
    '<controlfield tag="003">XX</controlfield><datafield tag="245"><subfield code="a">{title}</subfield></datafield>'
    '<datafield tag="773"><subfield code="w">(XX){parent}</subfield></datafield></record>'
)
SAN = (
    '<ead xmlns="http://san.mibac.it/ead-san/"><archdesc level="otherlevel"><did><unitid>{code}</unitid>'
    "<unittitle>{title}</unittitle></did><relatedmaterial><archref>{parent}</archref></relatedmaterial></archdesc></ead>"
)
WRITERS = {
    "isPartOf, by OAI identifier": lambda title, code, parent: dc(title, isPartOf=f"oai:test:{parent}"),
    "isPartOf, by URL": lambda title, code, parent: dc(
        title, identifier=f"https://a.example/{code}", isPartOf=f"http://a.example/{parent}/"
    ),
    "relation": lambda title, code, parent: dc(title, identifier=code, relation=f"Is part of: {parent}"),
    "host item": lambda title, code, parent: MODS.format(
        title,
        f'<identifier>{code}</identifier><relatedItem type="host"><identifier>{parent}</identifier></relatedItem>',
    ),
    "MARC 773": lambda title, code, parent: MARC.format(title=title, code=code, parent=parent),
    "archref": lambda title, code, parent: SAN.format(title=title, code=code, parent=parent),
}


def relate(provider, parents, write=WRITERS["isPartOf, by OAI identifier"]):
    provider.publish(
        {}, {f"oai:test:{code}": (write(code.upper(), code, parent), ()) for code, parent in parents.items()}
    )


@pytest.mark.parametrize("writer", WRITERS)
def test_records_that_name_their_parent_are_detected_and_linked(home, provider, writer):
    relate(provider, {"item": "file", "file": "fonds", "fonds": "fonds"}, WRITERS[writer])
    report = home.configure(source=provider).harvest()
    assert (report["structure"], report["warnings"]) == ("relations", [])
    assert home.paths() == [("FONDS",), ("FONDS", "FILE"), ("FONDS", "FILE", "ITEM")]


def test_a_parent_may_come_late_and_go_again(home, provider):
    relate(provider, {"item": "file", "file": "fonds"})
    assert "1 records name a parent that is absent" in home.configure(source=provider).harvest()["warnings"][0]
    before = home.dump()
    relate(provider, {"item": "file", "file": "fonds", "fonds": "fonds"})
    assert home.harvest()["indexed"] == 3
    assert home.found("fonds item") == [("FONDS", "FILE", "ITEM")]
    relate(provider, {"item": "file", "file": "fonds"})
    home.harvest()
    assert (home.dump(), home.found("fonds item")) == (before, [])


@pytest.mark.parametrize("order", [1, -1])
def test_a_cycle_is_cut_at_the_same_place_whatever_came_first(home, provider, order):
    relate(provider, dict(list({"a": "c", "b": "a", "c": "b", "d": "c"}.items())[::order]))
    assert "1 cycles" in home.configure(source=provider).harvest()["warnings"][0]
    assert home.paths()[-1] == ("A", "B", "C", "D")


def test_parent_and_child_can_change_places_or_part(home, provider):
    relate(provider, {"a": "a", "b": "a"})
    home.configure(source=provider).harvest()
    relate(provider, {"a": "b", "b": "b"})
    home.harvest()
    assert home.paths() == [("B",), ("B", "A")]
    provider.put("oai:test:a", dc("A"))
    home.harvest()
    assert home.paths() == [("A",), ("B",)]
    home.ok("check")


def test_of_several_wholes_the_nearest_is_the_parent_and_an_unrelated_one_another_chain(home, provider):
    wholes = {
        "root": [],
        "other": [],
        "series": ["root"],
        "file": ["root", "series"],
        "item": ["root", "file", "series", "other"],
    }
    provider.publish({}, {name: (dc(name, isPartOf=each), ()) for name, each in wholes.items()})
    home.configure(source=provider).harvest()
    assert home.found("other item") == [("root", "series", "file", "item")]


def test_a_name_that_several_records_bear_links_to_none(home, provider):
    provider.publish(
        {}, {"1": (dc("Letters"), ()), "2": (dc("Letters"), ()), "3": (dc("Item", isPartOf="Letters"), ())}
    )
    home.configure(source=provider).harvest()
    assert ("Item",) in home.paths()


def test_a_bare_relation_links_only_when_the_setting_says_so(home, provider):
    provider.publish({}, {"oai:test:a": (dc("A"), ()), "oai:test:b": (dc("B", relation="oai:test:a"), ())})
    assert home.configure(source=provider).harvest()["structure"] == "flat"
    home.configure(structure="relations").ok("index")
    assert home.paths() == [("A",), ("A", "B")]


def test_references_that_lead_nowhere_do_not_displace_sets(home, provider):
    provider.publish({"s": "Maps"}, {"1": (dc("Item", isPartOf="State Digital Library"), ["s"])})
    home.configure(source=provider).harvest()
    assert home.paths() == [("Maps",), ("Maps", "Item")]


def test_archivesspace_components_hang_under_the_collection_that_they_name(home, provider):
    base = "oai:archivesspace:/repositories/2"
    records = {
        f"{base}/archival_objects/1": dc("Minutes", identifier="S2", relation=["A note", "Board, Harbour, MS.12"]),
        f"{base}/archival_objects/2": dc("Plans", relation="Board, Harbour, MS.13"),
        f"{base}/resources/1": dc("Board, Harbour", identifier="MS.12", relation="Board, Harbour, MS.13"),
        f"{base}/resources/2": dc("Board, Harbour", identifier="MS.13"),
    }
    provider.publish({"fonds": "fonds", "file": "file"}, {name: (xml, ()) for name, xml in records.items()})
    assert home.configure(source=provider).harvest()["structure"] == "archivesspace"
    assert [(node.get("reference_code"), len(node["ancestors"])) for node in home.dump()] == [
        ("MS.12", 0),
        ("S2", 1),
        ("MS.13", 0),
        (None, 1),
    ]


def test_atoms_set_specs_are_identifiers_and_no_paths(home, provider):
    top = "oai:atom.example:hb_17"
    records = {
        "oai:atom.example:hb_482": (dc("Item", relation="https://atom.example/archive"), [top]),
        top: (dc("Fonds"), [top]),
    }
    provider.publish({top: "Fonds", "oai:virtual:top-level-records": "Top-level records"}, records)
    assert home.configure(source=provider).harvest()["structure"] == "atom"
    assert home.paths() == [("Fonds",), ("Fonds", "Item")]
    provider.publish(provider.sets, {top: (as_ead(rossi()), [top])})
    home.harvest()
    assert home.paths() == rossi().paths()


def test_dspace_chains_are_learnt_from_items_in_one_collection(home, provider):
    sets = {
        "com_1": "University",
        "com_5": "Faculty",
        "col_9": "Theses",
        "col_8": "Reports",
        "col_7": "Empty",
    }
    records = {
        "both": (dc("Both"), ["com_5", "com_1", "col_9", "col_8"]),
        "thesis": (dc("Thesis"), ["com_5", "com_1", "col_9"]),
        "report": (dc("Report"), ["com_1", "col_8"]),
    }
    provider.publish(sets, records)
    assert home.configure(source=provider).harvest()["structure"] == "dspace"
    assert home.found("reports both") == [("University", "Faculty", "Theses", "Both")]
    assert home.found("report university")[0] == ("University", "Reports", "Report")
    assert len(home.dump()) == 7


def test_changing_the_structure_links_again_from_the_store_and_keeps_the_ids(home, provider):
    records = {
        "oai:test:f": (dc("Fonds"), ["f"]),
        "oai:test:x": (dc("Item"), ["f:s"]),
        "oai:test:y": (dc("Part", isPartOf="oai:test:x"), ["f"]),
    }
    provider.publish({"f": "F", "f:s": "Series"}, records)
    home.configure(source=provider).harvest()
    before = home.dump()
    provider.requests.clear()
    for structure, paths in {
        "flat": [("Fonds",), ("Item",), ("Part",)],
        "relations": [("Fonds",), ("Item",), ("Item", "Part")],
    }.items():
        home.configure(structure=structure).ok("index")
        assert home.paths() == paths
        assert {node["id"] for node in home.dump()} == {node["id"] for node in before if node["identifier"]}
        home.ok("check")
    home.configure(structure="auto").ok("index")
    assert (home.dump(), provider.requests) == (before, [])
