"""Names, dates, codes and notes keep their meaning in Dublin Core, MODS and MARC."""

import pytest

from tests.support.provider import dc
from tests.support.records import described, field, marc, mods, notes, objects, texts, thumbnails

MOMENT = "2019-03-04T10:11:12Z"


@pytest.mark.parametrize(
    ("joined", "parts"),
    [
        ("Lamps; Lenses ;Fog;", ["Lamps", "Lenses", "Fog"]),
        ("Lamps<br>Lenses", ["Lamps", "Lenses"]),
        ("Lamps (oil; gas); Lenses", ["Lamps (oil; gas)", "Lenses"]),
        ("https://terms.example/a;b=1; Lenses", ["https://terms.example/a;b=1", "Lenses"]),
        ("east=3.1; north=58.4", ["east=3.1; north=58.4"]),
    ],
)
def test_values_joined_by_semicolons_are_parted(joined, parts):
    found = described(dc("Log", creator=joined, subject=joined, language=joined))
    assert texts(found, "creators", "subjects", "languages") == [parts] * 3


def test_titles_notes_entities_and_authorities_are_not_parted():
    found = described(dc("Log; or, Nights", description="Wet; torn", subject="Oil &amp; gas", date="1901; 1903"))
    assert (found["title"], len(found["subjects"])) == ("Log; or, Nights", 1)
    assert texts(found, "scope_note", "dates") == [["Wet; torn"], ["1901", "1903"]]
    subject = '<subject valueURI="https://terms.example/1"><topic>Fog; mist</topic></subject>'
    assert texts(described(mods(subject)), "subjects") == [["Fog; mist"]]


@pytest.mark.parametrize(
    ("element", "text", "field", "value"),
    [
        ("creator", "Orr, Una (Donor)", "names", {"text": "Orr, Una", "role": "donor"}),
        ("creator", "Orr, Una, 1870-1950, engraver.", "creators", {"text": "Orr, Una, 1870-1950", "role": "engraver"}),
        ("creator", "Orr, Una. Photographe", "creators", {"text": "Orr, Una", "role": "photographe"}),
        ("contributor.author", "Orr, Una", "creators", {"text": "Orr, Una", "role": "author"}),
        ("contributor", "Orr & Co [printer]", "names", {"text": "Orr & Co", "role": "printer"}),
        ("creator", "Orr, Singer", "creators", {"text": "Orr, Singer"}),
        ("creator", "Wick (Scotland)", "creators", {"text": "Wick (Scotland)"}),
    ],
)
def test_a_role_in_dublin_core_is_kept_apart_from_the_name(element, text, field, value):
    found = described(dc("Log", **{element: text}))
    assert {key: found[key] for key in ("creators", "names") if key in found} == {field: [value]}


def test_roles_in_mods_and_marc_are_words_and_a_former_owner_is_no_creator():
    def name(family, *roles):
        terms = "".join(f"<roleTerm>{role}</roleTerm>" for role in roles)
        parts = f'<namePart type="given">Una</namePart><namePart type="family">{family}</namePart>'
        return f"<name>{parts}<role>{terms}</role></name>"

    in_mods = mods(name("Orr", "fmo", "Vorbesitzerin"), name("Bain", "pht"))
    in_marc = marc(
        field("100", a="Orr, Una,", _4="fmo"),
        field("245", a="Log"),
        field("700", a="Bain, Una,", e="Photographer (pht)"),
    )
    for found in map(described, (in_mods, in_marc)):
        assert found["creators"] == [{"text": "Bain, Una", "role": "photographer"}]
        assert found["names"] == [{"text": "Orr, Una", "role": "former owner"}]


@pytest.mark.parametrize(
    ("identifier", "is_code"),
    [
        *((code, True) for code in ("LT/3/2", "1984-0012", "Ms. Orr", "Box 3, folder 2", "5", "MS:12")),
        *((key, False) for key in ("44", "logs:44", "5f0c2a9e-77b1-4c55-9d10-3e8f6a7b1c2d", "scan_044.tif", "-")),
        *((number, False) for number in ("0-306-40615-2", "9780306406157", "0378-5955", "10.1000/182", "DOI: 10.1/2")),
        ("Orr, Una (1999) Lamps. Wick.", False),
    ],
)
def test_only_a_shelf_mark_is_a_reference_code(identifier, is_code):
    found = described(dc("Log", identifier=[identifier, "https://lighthouse.example/id/44"]))
    assert found.get("reference_code") == (identifier if is_code else None)
    assert (identifier in texts(found, "identifiers")[0]) != is_code


def test_the_type_of_a_mods_identifier_says_that_it_is_no_code():
    found = described(mods('<identifier type="oclc">4455</identifier><identifier type="local">LT/3</identifier>'))
    assert (found["reference_code"], found["identifiers"]) == ("LT/3", [{"text": "4455", "label": "oclc"}])


@pytest.mark.parametrize(
    ("elements", "dates", "noted"),
    [
        ({"created": "1901", "issued": "2010"}, ["1901"], {"issued": "2010"}),
        ({"date.issued": "1901", "date.accessioned": MOMENT, "modified": MOMENT}, ["1901"], {}),
        ({"date": MOMENT, "issued": "1901"}, ["1901"], {}),
        ({"created": "undated", "issued": "1901"}, ["1901"], {"created": "undated"}),
        ({"date.created": "2001-05-01T07:00:00Z", "issued": "2010"}, ["2001-05-01T07:00:00Z"], {"issued": "2010"}),
        ({"date.digitized": "2010", "dateSubmitted": "2009"}, [], {"digitized": "2010", "dateSubmitted": "2009"}),
    ],
)
def test_only_the_dates_of_the_material_are_its_dates(elements, dates, noted):
    found = described(dc("Log", **elements))
    assert (texts(found, "dates"), notes(found)) == ([dates], noted)


def test_the_scanning_of_a_book_is_not_its_date_in_mods():
    found = described(
        mods(
            '<originInfo><dateIssued point="start">1801</dateIssued><dateIssued point="end">1803</dateIssued>',
            "<dateCaptured>2009</dateCaptured></originInfo>",
            '<originInfo eventType="digitization"><dateCreated>2010</dateCreated></originInfo>',
        )
    )
    assert (texts(found, "dates"), notes(found)) == ([["1801 - 1803"]], {"captured": "2009", "digitised": "2010"})


def test_marc_keeps_bulk_dates_and_puts_a_copyright_date_last():
    found = described(marc(field("245", a="Logs,", f="1880-1950", g="(bulk 1900-1910)."), field("264", " 4", c="1999")))
    assert [(date["text"], date.get("label")) for date in found["dates"]] == [
        ("1880-1950", None),
        ("1900-1910", "bulk"),
    ]
    assert notes(found) == {"copyright": "1999"}


def test_a_period_that_the_source_calls_temporal_is_labelled_so():
    for record in (dc("Log", temporal="Victorian"), mods("<subject><temporal>Victorian</temporal></subject>")):
        found = described(record)
        assert [*found.get("places", ()), *found.get("notes", ())] == [{"text": "Victorian", "label": "temporal"}]


def test_mods_notes_keep_their_headings_types_links_and_units():
    found = described(
        mods(
            '<note xmlns:x="http://www.w3.org/1999/xlink" type="ownership" displayLabel="Earlier owners:"',
            ' x:href="https://orr.example/">The Orrs</note>',
            '<physicalDescription><extent unit="leaves">12</extent></physicalDescription>',
            '<language><languageTerm type="code">gla</languageTerm><languageTerm>Gaelic</languageTerm></language>',
            "<recordInfo><recordChangeDate>2020-01-01</recordChangeDate></recordInfo>",
            "<extension><indexed>true</indexed><key>4471</key><school>Marine Studies</school></extension>",
            '<note displayLabel="Staff note">secret</note>',
        )
    )
    first, extension = found["notes"]
    assert (first["text"], first["label"], first["heading"]) == ("The Orrs", "ownership", "Earlier owners")
    assert (first["uri"], extension["text"]) == ("https://orr.example/", "Marine Studies")
    assert (found["extent"], found["languages"]) == ([{"text": "12 leaves"}], [{"text": "Gaelic", "code": "gla"}])


def test_omekas_parent_is_a_relation_and_a_typed_related_item_is_a_note():
    parent = "https://lighthouse.example/s/main/item/3"
    found = described(
        mods(
            f"<relatedItem><titleInfo><title>{parent}</title></titleInfo></relatedItem>",
            '<relatedItem type="constituent"><titleInfo><title>Page one</title></titleInfo></relatedItem>',
        )
    )
    assert (found["relations"], notes(found)) == ([{"text": parent}], {"constituent": "Page one"})


def test_marc_notes_have_names_and_a_second_script_is_read_as_its_field():
    found = described(
        marc(
            field("245", a="Zhurnal"),
            field("351", a="By year.", c="Series"),
            field("561", "1", _3="Volume 2:", a="Kept by the Orrs."),
            field("880", _6="245-01", a="Журнал"),
            field("CAT", a="a cataloguer's login"),
        )
    )
    assert notes(found) == {"arrangement": "By year.", "custodial history": "Kept by the Orrs."}
    assert (found["notes"][1]["heading"], found["level"]) == ("Volume 2", "series")
    assert texts(found, "other_titles") == [["Журнал"]]


def test_what_a_repository_says_of_its_own_work_is_no_description():
    small = "https://lighthouse.example/logs/1004/thumbnail.jpg"
    log = f"Submitted by Una Orr (orr@lighthouse.example) on {MOMENT} No. of bitstreams: 1"
    found = described(
        dc("Log", type=["NonPeerReviewed", "Diary"], description=[small, log, "Wet."], format="image/png")
    )
    assert texts(found, "genres", "scope_note", "extent") == [["Diary"], ["Wet."], []]
    assert (thumbnails(found), notes(found)) == ([small], {"format": "image/png"})


def test_a_french_vignette_is_a_thumbnail_and_early_dspace_has_its_files_in_format():
    small, file = "https://phare.example/v/4", "https://phare.example/retrieve/4/le journal.pdf"
    found = described(dc("Log", relation=f"vignette : {small}", format=f"application/pdf {file}"))
    assert (thumbnails(found), objects(found)) == ([small], {small, file.replace(" ", "%20")})


def test_a_rights_holder_is_named_as_such():
    assert notes(described(dc("Log", **{"rights.holder": "Orr estate"}))) == {"rightsHolder": "Orr estate"}


def test_datacites_line_breaks_are_kept():
    found = described(
        '<resource xmlns="http://datacite.org/schema/kernel-4"><titles><title>Log</title></titles>'
        "<descriptions><description>Wet<br/>Torn</description></descriptions></resource>"
    )
    assert texts(found, "scope_note") == [["Wet\nTorn"]]


def test_the_only_download_in_mets_is_the_whole_work():
    files = "".join(
        f'<fileGrp USE="{use}"><file ID="{use}"><FLocat href="https://a.example/{name}"/></file></fileGrp>'
        for use, name in (("DEFAULT", "1.jpg"), ("DOWNLOAD", "all.pdf"))
    )
    xml = f'<mets xmlns="http://www.loc.gov/METS/"><dmdSec>{mods()}</dmdSec><fileSec>{files}</fileSec></mets>'
    assert objects(described(xml)) == {"https://a.example/1.jpg", "https://a.example/all.pdf"}
