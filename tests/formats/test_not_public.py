"""The ways in which providers say "not public", other than `audience`."""

import json

import pytest

from harvester import formats
from tests.support.archives import as_ead, unit


def status(word, attribute="type"):
    return f'<odd {attribute}="publicationStatus">\n <p>{word}</p>\n</odd>'


def titles(tree, **options):
    return [each.description["title"] for each in formats.map_record(as_ead(tree).encode(), **options).units]


@pytest.mark.parametrize(
    "draft", [status("Draft"), status("draft", "localtype"), status("Ébauche"), status("Borrador")]
)
def test_a_draft_is_withheld_with_all_below_it(draft):
    series = unit("Dismissals", unit("Roe", more=status("Published")), more=draft)
    tree = unit("Mill", unit("Wages", more=status("Published")), series, unit("Maps", more="<odd><p>Draft</p></odd>"))
    assert titles(tree) == ["Mill", "Wages", "Maps"]
    mapped = formats.map_record(as_ead(tree).encode())
    assert mapped.internal == 2
    assert not any(b"Dismissals" in each.xml or b"Roe" in each.xml for each in mapped.units)
    assert titles(tree, include_internal=True) == ["Mill", "Wages", "Dismissals", "Roe", "Maps"]


def test_a_finding_aid_that_is_a_draft_is_withheld_whole():
    assert titles(unit("Mill", unit("Wages", more=status("Published")), more=status("Draft"))) == []


def field(tag, ind1=" ", **subfields):
    inside = "".join(f'<subfield code="{code.strip("_")}">{text}</subfield>' for code, text in subfields.items())
    return f'<datafield tag="{tag}" ind1="{ind1}" ind2=" ">{inside}</datafield>'


def described(xml):
    return json.dumps(formats.map_record(xml.encode()).units[0].description)


@pytest.mark.parametrize("wrapper", ["{}", "<mets><xmlData>{}</xmlData></mets>"])
@pytest.mark.parametrize(
    "note",
    [
        *(field(tag, a="Rebound", x="secret") for tag in ("526", "583", "852", "866", "876", "945")),
        *(field(tag, "0", a="secret") for tag in ("361", "541", "542", "561", "583", "590")),
        field("880", "0", _6="541-01/$1", a="secret"),
        field("880", _6="583-01", a="Rebound", x="secret"),
    ],
)
def test_nonpublic_notes_of_marc_are_not_mapped(note, wrapper):
    public = field("245", a="Tides") + field("650", a="Sea", x="History") + field("541", "1", a="Gift")
    text = described(wrapper.format(f"<record>{public}{note}</record>"))
    assert "secret" not in text
    assert all(word in text for word in ("Tides", "History", "Gift"))
    assert ("Rebound" in text) == ("Rebound" in note)


def test_nonpublic_notes_of_mods_are_not_mapped():
    notes = '<note type="nonpublic">secret</note><note type="action">Rebound</note>'
    text = described(f"<mods><titleInfo><title>Tides</title></titleInfo>{notes}</mods>")
    assert "Rebound" in text
    assert "secret" not in text
