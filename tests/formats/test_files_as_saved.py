import os

import pytest

from tests.support.archives import as_ead, unit

TITLE = "L’œuvre de Müller"
CLEAN = as_ead(unit(TITLE, "Été"))
DECLARED = '<?xml version="1.0" encoding="{}"?>\n' + CLEAN

SAVED = {
    "BOM": DECLARED.format("UTF-8").encode("utf-8-sig"),
    "BOM and a stale declaration": DECLARED.format("ISO-8859-1").encode("utf-8-sig"),
    "UTF-8 declared as Latin-1": DECLARED.format("ISO-8859-1").encode(),
    "UTF-8 declared as UTF-16": DECLARED.format("UTF-16").encode(),
    "UTF-16": DECLARED.format("UTF-16").encode("utf-16"),
    "UTF-16 declared as UTF-8": DECLARED.format("UTF-8").encode("utf-16"),
    "UTF-16 with no BOM": DECLARED.format("UTF-16").encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": DECLARED.format("windows-1252").encode("cp1252"),
    "Windows-1252 declared as Latin-1": DECLARED.format("iso-8859-1").encode("cp1252"),
    "Mac Roman": DECLARED.format("macintosh").encode("mac-roman"),
    "CRLF": DECLARED.format("UTF-8").replace("\n", "\r\n").encode(),
    "blank line first": b"\r\n  \n" + DECLARED.format("windows-1252").encode("cp1252"),
    "end-of-file mark": CLEAN.encode() + b"\r\n\x1a",
    "HTML entities": CLEAN.replace("œ", "&oelig;").replace("’", "&rsquo;").replace("É", "&Eacute;").encode(),
    "internal entities": (
        '<!DOCTYPE ead SYSTEM "ead.dtd" [<!-- it\'s ] > --><!ENTITY who "M&uuml;ller">]>'
        + CLEAN.replace("Müller", "&who;")
    ).encode(),
    "a component in an entity": (
        '<!DOCTYPE ead [<!ENTITY c "<c><did><unittitle>Été</unittitle></did></c>">]>'
        + as_ead(unit(TITLE)).replace("<dsc>", "<dsc>&c;")
    ).encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_however_a_file_was_saved_it_gives_the_same_tree(home, folder, way):
    (folder / "a.xml").write_bytes(SAVED[way])
    assert home.harvest("--no-index")["warnings"] == []
    assert home.paths() == [(TITLE,), (TITLE, "Été")]


@pytest.mark.parametrize("text", [CLEAN, DECLARED.format("UTF-8")])
def test_an_undeclared_code_page_is_named_as_the_cause_and_can_be_set(home, folder, text):
    (folder / "a.xml").write_bytes(text.encode("cp1252"))
    (folder / "b.xml").write_text(CLEAN, "utf-8")
    [warning] = home.harvest()["warnings"]
    assert f"a.xml: not valid UTF-8 at line {text.count(chr(10), 0, text.index('’')) + 1}" in warning
    assert home.configure(encoding="cp1252").harvest()["added"] == 1
    assert home.paths() == [(TITLE,), (TITLE, "Été")] * 2


@pytest.mark.parametrize(
    "name",
    [
        "A.XML",
        "sub folder/[1943] é*%20#?/a.Xml",
        ".hidden/a.xml",
        "b.xml/a.xml",
        os.fsdecode(b"caf\xe9/a.xml"),
    ],
)
def test_odd_names(home, folder, name):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(CLEAN, "utf-8")
    (folder / "._a.xml").write_bytes(b"\x00\x05\x16\x07")
    (folder / "loop").symlink_to(folder)
    assert (home.harvest()["warnings"], len(home.dump())) == ([], 2)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"\n\n" + DECLARED.format("UTF-8").replace("</did>", "", 1).encode(), "at line 6"),
        (b"", "not well-formed XML at line 1"),
        (b"<eac-cpf/>", "its root element is <eac-cpf>"),
        (CLEAN.replace("Été", "&nosuch;").encode(), "line 2: Entity 'nosuch' not defined"),
        (DECLARED.format("klingon").encode(), "unknown encoding 'klingon'"),
    ],
)
def test_a_broken_file_is_named_with_its_line_and_its_earlier_copy_stays(home, folder, data, reason):
    for name in ("a.xml", "b.xml"):
        (folder / name).write_text(CLEAN, "utf-8")
    home.harvest()
    before = home.dump()
    (folder / "a.xml").write_bytes(data)
    [line] = home.ok("harvest").err.splitlines()
    assert "a.xml" in line
    assert reason in line
    assert home.dump() == before


def test_a_digital_object_named_by_an_entity(home, folder):
    doctype = '<!DOCTYPE ead [<!ENTITY scan SYSTEM "https://a.example/1.jpg" NDATA jpeg>]>'
    (folder / "a.xml").write_text(doctype + as_ead(unit("F", unit("C", did='<dao entityref="scan"/>'))))
    home.harvest()
    assert home.dump()[1]["digital_objects"] == [{"url": "https://a.example/1.jpg"}]
