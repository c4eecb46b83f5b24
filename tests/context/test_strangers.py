"""An id stays with its record through an archivist's edits, and never passes to another."""

import pytest

from benchmarks import ids as benchmark
from benchmarks.common import ROOT
from harvester.linking import id_restoration
from tests.support.archives import Unit, as_ead, as_insm, as_nsm, unit


def dated(title, date, *children):
    return unit(title, *children, did=f"<unitdate>{date}</unitdate>")


class Shelf:
    """A folder of finding aids. Every harvest checks that no id has ever had two bearers."""

    def __init__(self, home, folder):
        self.home, self.folder, self.bearers = home, folder, {}

    def harvest(self, *arguments, eadid_is_name=False, **files):
        for old in self.folder.iterdir():
            old.unlink()
        for name, root in files.items():
            (self.folder / f"{name}.xml").write_text(as_ead(root, name if eadid_is_name else root.title), "utf-8")
        self.home.harvest(*arguments)
        units = [each for name in sorted(files) for each in files[name].walk()]
        ids = dict(zip(units, (node["id"] for node in self.home.dump()), strict=True))
        assert [each.title for each in units if self.bearers.setdefault(ids[each], each) is not each] == []
        return ids


@pytest.fixture
def shelf(home, folder):
    yield Shelf(home, folder)
    home.ok("check")


NUMBERINGS = {
    "id": lambda each, n: setattr(each, "attributes", f'id="ref{n}"'),
    "folder": lambda each, n: setattr(each, "did", f'<container type="folder">{n}</container>'),
    "code": lambda each, n: setattr(each, "did", f"<unitid>MS 4/{n}</unitid>"),
}


@pytest.mark.parametrize("numbering", NUMBERINGS)
def test_numbers_do_not_outvote_titles(shelf, numbering):
    def numbered():
        for n, each in enumerate(fonds.children, 1):
            NUMBERINGS[numbering](each, n)
        return fonds

    fonds = unit("Fonds", "Deeds", "Letters", "Maps", "Wills")
    before = shelf.harvest(a=numbered())
    fonds.children.insert(0, Unit("Accounts"))
    assert shelf.harvest(a=numbered()).items() > before.items()
    fonds.children[3] = Unit("Budget")
    shelf.harvest(a=numbered())
    # The last number falls free, and is then counted out to a newcomer.
    fonds.take("Wills")
    shelf.harvest(a=numbered())
    fonds.children.append(Unit("Seals"))
    shelf.harvest(a=numbered())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (("Smith, John, personnel file", "1950"), ("Smith, Joan, personnel file", "1950")),
        (("Minutes, volume 3", "1950"), ("Minutes, volume 4", "1950")),
        (("Correspondence", "1901"), ("Correspondence", "1950")),
        (("Smith, personnel file", "1950"), ("Budget", "1950")),
        (("Smith", "1950"), ("Smithson", "1950")),
        (("Martin, Paul", "1950"), ("Martin, Paula", "1950")),
    ],
)
def test_a_look_alike_in_the_same_place_is_another_record(shelf, old, new):
    fonds = unit("Fonds", "Maps", dated(*old), "Wills")
    shelf.harvest(a=fonds)
    fonds.children[1] = dated(*new)
    shelf.harvest(a=fonds)


@pytest.mark.parametrize(
    ("title", "date"),
    [("Correspondence with the bishop", "1901"), ("Correspondance", "circa 1901"), ("Correspondence", "1901")],
)
def test_a_correction_keeps_the_id(shelf, title, date):
    fonds = unit("Fonds", "Maps", letters := dated("Correspondance", "1901"), "Wills")
    before = shelf.harvest(a=fonds)
    letters.title, letters.did = title, f"<unitdate>{date}</unitdate>"
    assert shelf.harvest(a=fonds) == before


def test_ids_follow_the_fonds_and_not_the_name_of_its_file(shelf):
    adams, abbey, mill = unit("Adams papers", "Will", "Diary"), unit("Abbey", "Seal"), unit("Mill", "Wages")
    before = shelf.harvest(export1=adams, export2=mill)
    assert shelf.harvest(export1=abbey, export2=adams, export3=mill).items() > before.items()
    assert shelf.harvest(export1=mill, export2=adams) == before


@pytest.mark.parametrize("target", ["a", "z"])
def test_a_component_takes_its_id_to_another_finding_aid(shelf, target):
    series = unit("Letters", *(f"Letter {n}" for n in range(30)))
    source, other = unit("Rossi", "Maps", dated("Will", "1901"), series), unit("Bianchi", "Deeds")
    before = shelf.harvest(m=source, **{target: other})
    other.children.append(source.take("Will"))
    part = unit("Rossi letters", source.take("Letters"))
    assert shelf.harvest(m=source, part=part, **{target: other}).items() > before.items()
    assert shelf.home.found("bianchi will") == [("Bianchi", "Will")]


def test_a_common_title_that_leaves_one_fonds_and_enters_another_is_no_move(shelf):
    a, b, c = unit("Adams", "Clippings", "Will"), unit("Brown", "Deeds"), unit("Clark", "Clippings")
    shelf.harvest(a=a, b=b, c=c)
    a.take("Clippings")
    b.children.append(Unit("Clippings"))
    shelf.harvest(a=a, b=b, c=c)


def test_a_fonds_that_is_arranged_like_one_that_went_is_another(shelf):
    def yearly(title):
        return unit(title, *(f"Minutes {year}" for year in range(1940, 1960)))

    shelf.harvest(a=yearly("Choir"))
    shelf.harvest("--accept-deletions", a=yearly("Harbour board"))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Feb. {}, 1950", "1950 February {}"),
        ("{}/2/1950", "1950-02-0{}"),
        ("ca. 195{}", "circa 195{}"),
        ("{} lut. 1950", "{} lutego 1950"),
    ],
)
def test_dates_may_be_written_anew_throughout(shelf, old, new):
    fonds = unit("Fonds", *(dated("Letter", old.format(n)) for n in range(3, 9)))
    before = shelf.harvest(a=fonds)
    for n, each in enumerate(fonds.children, 3):
        each.did = f"<unitdate>{new.format(n)}</unitdate>"
    assert shelf.harvest(a=fonds) == before


def test_files_and_eadids_that_are_counted_out_anew_pass_no_id_on(shelf):
    people = [
        unit(f"{name} papers", "Correspondence", "Diaries", "Photographs") for name in ("Adams", "Brown", "Clark")
    ]
    before = shelf.harvest(eadid_is_name=True, **{f"ms{n}": each for n, each in enumerate(people)})
    people.insert(0, unit("Abel papers", "Correspondence", "Diaries", "Photographs"))
    after = shelf.harvest(eadid_is_name=True, **{f"ms{n}": each for n, each in enumerate(people)})
    assert after.items() > before.items()


def test_a_fonds_keeps_its_id_under_a_fuller_title(shelf):
    before = shelf.harvest(eadid_is_name=True, a=(fonds := unit("Byron papers", "Box 1", "Box 2")))
    fonds.title, fonds.children = "Ada Byron collection", [Unit("Letters"), Unit("Wills")]
    assert shelf.harvest(eadid_is_name=True, a=fonds)[fonds] == before[fonds]


@pytest.mark.parametrize("form", ["{}. {}", "Series {}: {}"])
def test_a_running_number_before_a_title_may_change(shelf, form):
    titles = {Unit(""): title for title in ("Charter", "Minutes", "Letters", "Accounts")}
    fonds, ids = unit("Fonds"), []
    for children in (list(titles)[1:], list(titles)):
        fonds.children = children
        for n, each in enumerate(fonds.children, 1):
            each.title = form.format(n, titles[each])
        ids.append(shelf.harvest(a=fonds))
    assert ids[1].items() > ids[0].items()


def test_scope_notes_outvote_numbers_in_titles(shelf):
    def numbered():
        for n, each in enumerate(fonds.children, 1):
            each.title = f"Folder {n}"
        return fonds

    folders = [
        unit("", more=f"<scopecontent><p>Papers on the upkeep of the {each}</p></scopecontent>")
        for each in ("quay", "dredger", "crane")
    ]
    fonds = unit("Fonds", *folders[1:])
    before = shelf.harvest(a=numbered())
    fonds.children = folders
    assert shelf.harvest(a=numbered()).items() > before.items()


def test_a_generic_title_with_another_code_is_no_move(shelf):
    a, b = unit("Harbour", unit("Correspondence", did="<unitid>HB/3</unitid>"), "Tolls"), unit("Rossi", "Deeds")
    shelf.harvest(a=a, b=b)
    a.take("Correspondence")
    b.children.append(unit("Correspondence", did="<unitid>ROSSI/9</unitid>"))
    shelf.harvest(a=a, b=b)


def test_a_move_may_span_two_harvests(shelf):
    a, b = unit("Harbour", dated("Diary of a voyage", "1843"), "Tolls"), unit("Rossi", "Deeds")
    before = shelf.harvest(a=a, b=b)
    diary = a.take("Diary of a voyage")
    shelf.harvest(a=a, b=b)
    b.children.append(diary)
    assert shelf.harvest(a=a, b=b) == before


def test_what_was_away_gets_its_id_again(shelf):
    fonds, other = unit("Fonds", "Maps", unit("Letters", "1942", "1942", "1943")), unit("Other", "Deeds")
    before = shelf.harvest(a=fonds, b=other)
    letters = fonds.take("Letters")
    shelf.harvest(a=fonds)
    fonds.children.insert(0, letters)
    assert shelf.harvest(a=fonds, c=other) == before


def test_a_move_that_was_cut_off_is_finished_by_the_next_run(shelf, monkeypatch):
    source, other = unit("Rossi", "Maps", dated("Will", "1901")), unit("Bianchi", "Deeds")
    before = shelf.harvest(a=source, b=other)
    other.children.append(source.take("Will"))
    with monkeypatch.context() as patch, pytest.raises(AssertionError, match="ZeroDivisionError"):
        patch.setattr(id_restoration, "restore_ids", lambda *_, **__: 1 / 0)
        shelf.harvest(a=source, b=other)
    assert shelf.harvest(a=source, b=other) == before


@pytest.mark.parametrize("set_records", [True, False])
@pytest.mark.parametrize("serve", [as_nsm, as_insm])
def test_renumbered_sets_keep_their_ids(home, provider, serve, set_records):
    def harvested():
        provider.publish(*serve(choir, set_records=set_records))
        home.configure(source=provider).harvest()
        return home.ids()

    choir = unit("Choir", unit("Scores", unit("Masses", "Requiem"), unit("Motets", "Ave verum")), "Statutes")
    before = harvested()
    choir["Scores"].children.insert(0, unit("Carols", "Noel"))
    assert (grown := harvested()).items() > before.items()
    choir["Scores"].children[1] = unit("Hymns", "Te Deum")
    assert harvested()["Choir", "Scores", "Hymns"] not in grown.values()


@pytest.mark.slow
@pytest.mark.parametrize("id_style", benchmark.ID_STYLES)
def test_edits_to_real_finding_aids(corpus, id_style):
    files = [path for path in sorted((corpus / "ead").rglob("*.xml")) if 20_000 < path.stat().st_size < 150_000][:25]
    counts = benchmark.play(files, id_style, seed=1, rounds=2, share=0.03, codes={"": ROOT})[""].counts
    assert counts["stayed"] > 2000
    assert (counts["strangers"], counts["plain_lost"]) == (0, 0)
    assert counts["kept"] > 0.98 * counts["stayed"]
