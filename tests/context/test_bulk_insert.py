"""Records that are mapped as they arrive must become the nodes that mapping them later would give."""

import pytest
from sqlalchemy import func, select

from aggregator.pipeline import Pipeline
from harvester import formats
from harvester.identity import minting
from harvester.linking import stage
from harvester.store import schema
from tests.support.provider import dc

MODS = '<mods xmlns="http://www.loc.gov/mods/v3"><titleInfo><title xml:lang="it">Lettere</title></titleInfo></mods>'


def harvest_only(home):
    """Gives how many records wait with a description."""
    with home.services() as services:
        assert Pipeline(services).harvest("p").report.complete
        with services.store.read() as connection:
            return connection.scalar(select(func.count(schema.unlinked.c.description)))


def rows(home):
    with home.services() as services, services.store.read() as connection:
        columns = [column for column in schema.nodes.c if column.name != "key"]
        return [
            sorted(map(tuple, connection.execute(query)))
            for query in (select(*columns), select(schema.other_children), select(schema.pending.c.node_id))
        ]


@pytest.mark.parametrize("batch", [1, 3, 100])
def test_a_bulk_insert_writes_the_rows_that_mapping_later_does(make_home, provider, monkeypatch, batch):
    monkeypatch.setattr(stage, "_BATCH_PREMAPPED", batch)
    provider.sets = {"a": "Fonds", "a:b": "Series", "c": "Theme", "d": "Other theme"}
    provider.put("oai:test:none", dc("In no set", date="c. 1914-18"))
    provider.put("oai:test:one", dc("In one", subject=["x", "y"]), ["a:b"])
    provider.put("oai:test:a:b", dc("The series itself"), ["a:b"])
    provider.put("oai:test:two", dc("In two"), ["c", "a:b"])
    provider.put("oai:test:three", MODS, ["d", "c", "a"])
    provider.put("oai:test:secret", dc("Open", description="Shut").replace("n>Shut", 'n audience="internal">Shut'))
    short, long = (make_home().configure(source=provider, structure="nsm") for _ in range(2))
    assert harvest_only(short) == harvest_only(long) == 5
    with long.services() as services, services.store.write() as connection:
        connection.execute(schema.unlinked.update().values(mapping=None))
    for home in (short, long):
        assert home.harvest("--no-index")["nodes"] == 9
    assert rows(short) == rows(long)
    assert len(rows(short)[1]) == 3
    assert "Shut" not in str(rows(short))


def test_a_record_that_changes_while_it_waits_shows_its_new_content(home, served):
    assert harvest_only(home) == 12
    served.put("oai:test:3", dc("Corrected"))
    served.delete("oai:test:4")
    home.harvest()
    assert home.titles() == served.titles()
    home.ok("check")


def test_a_description_by_another_mapping_is_not_used(home, served, monkeypatch):
    harvest_only(home)
    with home.services() as services, services.store.write() as connection:
        connection.execute(schema.unlinked.update().values(description='{"title":"Outdated"}'))
    monkeypatch.setattr(formats, "VERSION", formats.VERSION + 1)
    home.harvest()
    assert home.titles() == served.titles()


def test_a_record_whose_id_is_taken_gets_another(home, served):
    home.harvest()
    wanted = minting.for_record("p", "oai:test:12")
    with home.services() as services, services.store.write() as connection:
        connection.execute(schema.nodes.update().filter_by(identifier="oai:test:0").values(id=wanted))
    served.fill(1, first=12)
    home.harvest("--no-index")
    assert home.titles() == served.titles()
    assert home.ids()["Record 0",] == wanted != home.ids()["Record 12",]


@pytest.mark.parametrize("note", ["Mapped as it arrives", "For a general audience, and so mapped later"])
def test_a_parent_is_noticed_either_way_in_any_case(home, provider, note):
    provider.put("oai:test:1", dc("Fonds", identifier="F1"))
    provider.put("oai:test:2", dc("Letter", relation="Is Part Of F1", description=note))
    home.configure(source=provider).harvest()
    assert home.paths() == [("Fonds",), ("Fonds", "Letter")]
