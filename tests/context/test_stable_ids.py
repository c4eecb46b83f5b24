"""Ids survive changes around a node, and only what changed is indexed."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harvester.store.positions import place
from tests.support.archives import SERVINGS, Unit, as_ead, as_insm, as_nsm, rossi, unit

WAYS = SERVINGS | {
    "nsm without set records": lambda root: as_nsm(root, set_records=False),
    "insm without set records": lambda root: as_insm(root, set_records=False),
}


class Archive:
    def __init__(self, home, provider, serve, root):
        self.home, self.provider, self.serve, self.root = home, provider, serve, root
        home.configure(source=provider, max_deleted_percent=100)
        self.publish()
        self.first_ids = self.ids()

    def publish(self):
        self.provider.publish(*self.serve(self.root))
        return self.home.harvest()["indexed"]

    def ids(self):
        by_path = self.home.ids()
        assert sorted(self.home.paths()) == sorted(self.root.paths())
        return {each: by_path[path] for each, path in zip(self.root.walk(), self.root.paths(), strict=True)}

    def renamed_ids(self):
        return [each.title for each, node_id in self.ids().items() if self.first_ids.get(each, node_id) != node_id]


@pytest.fixture(params=WAYS)
def archive(request, home, provider):
    return Archive(home, provider, WAYS[request.param], rossi())


@pytest.fixture
def finding_aid(home, provider):
    return lambda root: Archive(home, provider, SERVINGS["ead"], root)


def test_a_second_harvest_with_no_change_indexes_nothing(archive):
    assert archive.publish() == 0
    assert archive.home.harvest("--full")["indexed"] == 0


@pytest.mark.parametrize("way", WAYS)
def test_renaming_a_series_indexes_its_subtree_alone(make_home, provider, engine_name, way):
    archive = Archive(make_home(engine_name), provider, WAYS[way], rossi())
    archive.root["Letters"].title = "Post bag"
    assert archive.publish() == 6
    assert archive.renamed_ids() == []
    assert archive.home.found("bag postcard") == [("Rossi papers", "Post bag", "1943", "Postcard")]
    assert archive.home.found("letters postcard") == []


def test_a_new_sibling_in_front_changes_no_id(archive):
    archive.root.children.insert(0, unit("Accounts", "1942", "1943"))
    archive.root["Letters"].children.insert(0, Unit("1941"))
    archive.publish()
    assert archive.renamed_ids() == []
    series = [path[1] for path in archive.home.paths() if path[-1] in ("Accounts", "Letters", "Diaries")]
    assert series == ["Accounts", "Letters", "Diaries"]


def test_a_moved_division_takes_its_ids_along(archive):
    archive.root["Diaries"].children.append(Unit("Loose leaves"))
    archive.publish()
    moved = archive.root["Letters"].take("1943")
    moved.title = "1943, loose"
    archive.root["Diaries"].children.append(moved)
    before = archive.home.dump()
    indexed = archive.publish()
    # Beside the three that moved, a set record may have got another setSpec for its identifier.
    assert indexed == sum(node not in before for node in archive.home.dump()) < 7
    assert archive.renamed_ids() == []
    assert archive.home.found("diaries telegram") == [("Rossi papers", "Diaries", "1943, loose", "Telegram")]


def test_a_deleted_series_leaves_nothing_behind(archive):
    archive.root.take("Letters")
    archive.root.children.append(unit("Maps", "Padua"))
    archive.publish()
    assert archive.renamed_ids() == []
    assert archive.home.found("postcard") == []
    archive.home.ok("check")


def test_in_ead_an_insertion_or_a_move_indexes_only_itself(finding_aid):
    archive = finding_aid(rossi())
    archive.root.children.insert(0, Unit("Preface"))
    assert archive.publish() == 1
    archive.root.children.insert(1, archive.root.take("Diaries"))
    assert archive.publish() == 3
    assert archive.home.paths() == archive.root.paths()


def test_a_note_that_descendants_do_not_inherit_indexes_one_node(finding_aid):
    archive = finding_aid(rossi())
    archive.root["Letters"].more = "<scopecontent><p>From the front.</p></scopecontent>"
    assert archive.publish() == 1


@pytest.mark.parametrize("ids", ["counted", "random", "lasting", "all alike"])
def test_whatever_the_id_attributes_do(finding_aid, ids):
    def number(root):
        for n, each in enumerate(root.walk()):
            value = {
                "counted": n,
                "random": random.Random(f"{n}{len(root.paths())}").random(),
                "lasting": each.key,
            }
            each.attributes = f'id="c{value.get(ids)}"'
        return root

    archive = finding_aid(number(rossi()))
    archive.root.children.insert(0, Unit("Preface"))
    archive.root["Letters"].title = "Correspondence"
    number(archive.root)
    assert archive.publish() == 7
    assert archive.renamed_ids() == []


def test_twin_series_can_both_be_renamed_and_grow(finding_aid):
    archive = finding_aid(unit("Fonds", unit("In", "1942", "1943"), unit("Out", "1942", "1943")))
    for series, title in zip(archive.root.children, ["Received", "Sent"], strict=True):
        series.title = title
        series.children.append(Unit("1944"))
    archive.publish()
    assert archive.renamed_ids() == []


def test_a_corrected_leaf_keeps_its_id_and_a_stranger_in_its_place_does_not_get_it(finding_aid):
    archive = finding_aid(rossi())
    archive.root["Summary"].title = "Summary of contents"
    archive.root.children[2] = Unit("Photographs")
    archive.publish()
    assert archive.renamed_ids() == []
    assert archive.ids()[archive.root["Photographs"]] not in archive.first_ids.values()


def test_two_files_with_one_eadid_and_two_providers_never_collide(home, folder):
    for name in ("a.xml", "b.xml"):
        (folder / name).write_text(as_ead(unit("Fonds", "Same", "Same")))
    home.configure("q", folder).ok("harvest")
    assert len({node["id"] for node in home.dump()}) == 12
    assert all(node["id"].isalnum() for node in home.dump())


def test_a_renamed_file_keeps_its_ids_even_when_another_takes_its_name(home, folder):
    (folder / "a.xml").write_text(as_ead(rossi(), "rossi"))
    home.harvest()
    before = home.ids()
    (folder / "a.xml").unlink()
    (folder / "b.xml").write_text(as_ead(rossi(), "rossi") + "\n")
    home.harvest()
    (folder / "a.xml").write_text(as_ead(unit("Another", "Item"), "other"))
    assert home.harvest()["indexed"] == 2
    assert home.ids().items() > before.items()
    assert home.paths()[0] == ("Another",)


def test_a_fresh_harvest_gives_the_same_ids(make_home, folder):
    (folder / "a.xml").write_text(as_ead(rossi()))
    homes = [make_home().configure(source=folder) for _ in range(2)]
    for each in homes:
        each.harvest()
    assert homes[0].dump() == homes[1].dump()


@given(st.lists(st.none() | st.integers(-5, 30)))
def test_positions_always_rise(wishes):
    positions = place(wishes)
    assert len(positions) == len(wishes)
    assert positions == sorted(set(positions))


@given(st.lists(st.integers(0, 20), max_size=15))
def test_a_newcomer_moves_nobody(places):
    positions = place([None] * 5)
    for index in places:
        before = positions
        positions = place([*before[:index], None, *before[index:]])
        assert set(before) < set(positions)
