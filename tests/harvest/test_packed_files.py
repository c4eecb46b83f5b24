"""Finding aids in zip, tar and gzip files, and the files that are not read."""

import gzip
import io
import tarfile
import zipfile

import pytest

from harvester.config import options
from harvester.harvesting import files
from tests.support.archives import as_ead, unit
from tests.support.home import counts

MILL, WEIR = as_ead(unit("Mill", "Wages"), "mill"), as_ead(unit("Weir", "Plans"), "weir")
BOTH = {"mill.xml": MILL, "sub/weir.xml": WEIR}
PATHS = [("Mill",), ("Mill", "Wages"), ("Weir",), ("Weir", "Plans")]


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return data.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w") as archive:
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(text.encode())
            archive.addfile(member, io.BytesIO(text.encode()))
    return data.getvalue()


def harvest(home, *arguments, status=0):
    return home.harvest("--no-index", *arguments, status=status)


def test_a_folder_may_mix_all_kinds_and_litter_is_not_worth_a_word(home, folder):
    litter = {"__MACOSX/._a.xml": "\0", "._a.xml": "\0", ".DS_Store": "\0", "sub/": ""}
    (folder / "a.ZIP").write_bytes(zipped({"é\\a.xml": as_ead(unit("A"))} | litter))
    (folder / "b.tar.gz").write_bytes(gzip.compress(tarred({"./b.ead": as_ead(unit("B")), "./._b.ead": "\0"})))
    (folder / "c.xml.gz").write_bytes(gzip.compress(as_ead(unit("Ç")).encode("utf-16")))
    assert harvest(home)["warnings"] == []
    files = [(node["title"], node["file"]) for node in home.dump()]
    assert files == [("A", "a.ZIP/é/a.xml"), ("B", "b.tar.gz/b.ead"), ("Ç", "c.xml.gz")]


def test_ids_stay_through_new_archives_and_unpacking(home, folder):
    (folder / "may.zip").write_bytes(zipped({f"may/{name}": text for name, text in BOTH.items()}))
    harvest(home)
    ids = home.ids()
    (folder / "may.zip").unlink()
    (folder / "june").write_bytes(tarred(BOTH | {"mill.xml": MILL.replace("</dsc>", "<!-- Edited --></dsc>")}))
    assert counts(harvest(home.configure(source=folder / "june"))) == {"changed": 1, "unchanged": 1}
    assert home.ids() == ids


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("all.zip", zipped(BOTH)[:-30]),
        (
            "all.zip",
            zipped(BOTH, zipfile.ZIP_STORED).replace(b"Wages", b"Wagez"),
        ),
        ("all.zip", b"<html>Not found</html>"),
        ("next.zip", b""),
        ("next.tar", tarred(BOTH)[:1024]),
        ("next.tgz", gzip.compress(tarred(BOTH))[:-9]),
    ],
    ids=["cut off", "checksum", "no zip", "renamed", "tar cut between files", "gzip cut off"],
)
def test_a_damaged_archive_deletes_nothing(home, folder, name, data):
    (folder / "all.zip").write_bytes(zipped(BOTH | {"gone.xml": as_ead(unit("Gone"), "gone")}))
    (folder / "loose.xml").write_text(as_ead(unit("Loose")))
    harvest(home)
    before = home.ids()
    (folder / "all.zip").unlink()
    (folder / name).write_bytes(data)
    assert name in harvest(home, status=1)["errors"][0]
    assert home.ids() == before
    (folder / name).unlink()
    (folder / "all.zip").write_bytes(zipped(BOTH))
    assert (harvest(home)["deleted"], home.status()["set_aside"]) == (1, [])
    assert home.ids().items() < before.items()


@pytest.mark.parametrize(
    ("name", "data", "reason"),
    [
        ("a.zip", zipped({"a.xml": " " * 2**21}), "limit of 1 MB"),
        ("a.zip", zipped({f"{n}.xml": " " * 2**20 for n in range(9)}), "limit of 8 MB"),
        ("a.zip", zipped({f"{n}.txt": "" for n in range(21)}), "limit of 20 files"),
        ("a.zip", zipped({"a.xml": MILL}, zipfile.ZIP_BZIP2), "another method"),
        ("a.xml.gz", gzip.compress(b" " * 2**21), "limit of 1 MB"),
        ("a.tgz", gzip.compress(tarred({"a.jpg": " " * 9 * 2**20})), "limit of 8 MB"),
    ],
    ids=["one member", "all members", "their number", "unbounded method", "gzip", "tar"],
)
def test_an_archive_beyond_a_limit_is_set_aside(home, folder, monkeypatch, name, data, reason):
    monkeypatch.setattr("harvester.config.limits.PACKED_FILES", 20)
    (folder / name).write_bytes(data)
    (folder / "weir.xml").write_text(WEIR)
    report = harvest(home.configure(max_megabytes=1))
    assert (counts(report), reason in report["warnings"][0]) == ({"added": 1, "set_aside": 1}, True)


def test_all_that_is_passed_over_is_named(home, folder):
    odd = {"../up.xml": WEIR, "/root.xml": WEIR, "inner.zip": zipped(BOTH), "list.csv": "a,b"}
    (folder / "all.zip").write_bytes(zipped(BOTH | odd))
    (folder / "mill.xml").write_text(MILL.replace("Mill", "Mill, edited"))
    (folder / "guide.pdf").write_text("%PDF-")
    reasons = dict(each.removeprefix("Passed over ").split(": ")[:2] for each in harvest(home)["warnings"])
    assert reasons == {
        "../up.xml in all.zip, /root.xml in all.zip": "its path leads out of the archive.",
        "all.zip/inner.zip": "what is packed twice is not unpacked.",
        "all.zip/list.csv": "a spreadsheet, not EAD",
        "guide.pdf": "only .xml and .ead files are read, also in zip, tar and gzip files.",
        "all.zip/mill.xml": "the same finding aid is there unpacked.",
    }
    assert [path for path in home.paths() if len(path) == 1] == [("Weir",), ("Mill, edited",)]


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("list.csv", "Título\nMolino\n".encode("cp1252")),
        ("list.txt", "id\tparent\ttitle\r\n1\t\tMill\r\n".encode("utf-16")),
        ("list.xlsx", zipped({"[Content_Types].xml": "<Types/>", "xl/workbook.xml": "<workbook/>"})),
        ("list.ods", zipped({"mimetype": "", "content.xml": "<a/>"})),
        ("list.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0"),
        ("list.xml", b'<?xml version="1.0"?><Workbook/>'),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_spreadsheet_is_named_as_such(home, tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    outcome = home.run("add", "p", tmp_path / name)
    assert (outcome.status, f"{name}: a spreadsheet" in outcome.err) == (1, True)


@pytest.mark.parametrize(
    ("doctype", "reference"),
    [
        ('<!DOCTYPE ead [<!ENTITY part PUBLIC "-//A//B" "file:///C:\\EAD\\A%20Part.xml">]>', "&part;"),
        (
            "",
            '<x:include xmlns:x="http://www.w3.org/2001/XInclude" href="a part.xml"/><!-- <include href="z.xml"/> -->',
        ),
    ],
    ids=["entity", "XInclude"],
)
def test_an_included_file_is_named_and_is_no_fonds(home, folder, doctype, reference):
    for name, title in (("a part.xml", "Included"), ("z.xml", "On its own")):
        (folder / name).write_text(f"<c01><did><unittitle>{title}</unittitle></did></c01>")
    (folder / "mill.xml").write_text(doctype + MILL.replace("</dsc>", f"{reference}</dsc>"), "utf-16")
    missing, passed = harvest(home)["warnings"]
    assert missing.startswith("mill.xml includes ") and "art.xml, but" in missing
    assert passed.startswith("Passed over a part.xml")
    assert home.paths() == [*PATHS[:2], ("On its own",)]


def test_the_released_functions_for_plain_files_still_work(tmp_path):
    (tmp_path / "mills").mkdir()
    (path := tmp_path / "mills" / "a.xml").write_text("<ead><archdesc>Mill</archdesc></ead>")
    assert files.find_files(tmp_path) == {"mills/a.xml": path}
    provider = options.Provider("p", str(tmp_path))
    record, repairs = files.read_file(provider, "mills/a.xml", path)
    assert (record.header.identifier, record.xml, repairs) == ("mills/a.xml", path.read_bytes(), {})
    path.write_bytes(b"<ead>Caf\xe9</ead>")
    assert "not valid UTF-8" in files.read_file(provider, "mills/a.xml", path)[0].fault
