import pytest

from harvester.formats import by_richness
from harvester.oai import MetadataFormat
from tests.support.provider import DC, dc
from tests.support.records import described, field, texts


def test_oai_dc():
    found = described(
        dc(
            ["Minutes", "Verbali"],
            creator="Board",
            contributor="Clerk",
            subject="Ports",
            coverage="Leith",
            date="c. 1914-18",
            type=["Text", "File"],
            identifier=["https://a.example/17", "HB/2", "https://a.example/17.jpg"],
            description="Bound.",
            format="1 volume",
            language="eng",
            rights="Open",
            publisher="City Archives",
        )
    )
    assert (found["title"], found["level"], found["reference_code"]) == ("Minutes", "file", "HB/2")
    assert found["dates"] == [{"text": "c. 1914-18", "from": 1914, "to": 1918}]
    assert found["digital_objects"] == [{"url": "https://a.example/17.jpg"}]
    assert texts(found, "other_titles", "creators", "names", "subjects", "places", "genres") == [
        ["Verbali"],
        ["Board"],
        ["Clerk"],
        ["Ports"],
        ["Leith"],
        ["Text"],
    ]
    assert texts(found, "scope_note", "extent", "languages", "access_terms", "notes") == [
        ["Bound."],
        ["1 volume"],
        ["eng"],
        ["Open"],
        ["City Archives"],
    ]


def test_qualified_dc_keeps_languages_and_authorities():
    found = described(
        f'<anything {DC} xmlns:rdf="urn:rdf" xml:lang="fr"><dcterms:title>Plans</dcterms:title>'
        '<dcterms:created>1900</dcterms:created><dcterms:spatial xml:lang="de">Genf</dcterms:spatial>'
        '<dcterms:subject rdf:resource="http://id.example/3">Ponts</dcterms:subject></anything>'
    )
    assert (found["title_lang"], found["dates"][0]["from"]) == ("fr", 1900)
    assert found["places"] == [{"text": "Genf", "lang": "de"}]
    assert found["subjects"] == [{"text": "Ponts", "lang": "fr", "uri": "http://id.example/3"}]


def test_mods():
    found = described(
        """<mods xmlns="http://www.loc.gov/mods/v3"><titleInfo type="alternative"><title>Other</title></titleInfo>
        <titleInfo xml:lang="en"><nonSort>The</nonSort><title>quay</title><subTitle>a view</subTitle></titleInfo>
        <name valueURI="http://id.example/4"><namePart>Rossi</namePart><namePart>Ada</namePart></name>
        <name><namePart>Donor</namePart><role><roleTerm>dnr</roleTerm></role></name>
        <originInfo><dateCreated point="start">1900</dateCreated>
          <dateCreated point="end">1910</dateCreated></originInfo>
        <subject valueURI="http://id.example/5"><topic>Ports</topic></subject>
        <subject><geographic>Leith</geographic></subject>
        <location><url access="raw object">https://a.example/x</url></location>
        <relatedItem type="host"><titleInfo><title>Album</title></titleInfo></relatedItem></mods>"""
    )
    assert (found["title"], found["title_lang"]) == ("The quay: a view", "en")
    assert found["creators"] == [{"text": "Rossi, Ada", "uri": "http://id.example/4"}]
    assert found["subjects"] == [{"text": "Ports", "uri": "http://id.example/5"}]
    assert [(date["from"], date["to"]) for date in found["dates"]] == [(1900, 1910)]
    assert texts(found, "names", "places", "part_of") == [["Donor"], ["Leith"], ["Album"]]
    assert found["digital_objects"][0]["url"] == "https://a.example/x"


def test_marcxml():
    found = described(
        '<collection xmlns="http://www.loc.gov/MARC21/slim"><record><leader>00000npcaa</leader>'
        + field(100, a="Rossi, Ada,", e="author.", _0="http://id.example/6")
        + field(245, a="Papers,", f="1914-1918.")
        + field(650, a="Printing", z="Italy.")
        + field(520, a="Letters.")
        + field(541, "0", a="A private donor")
        + field(856, u="https://a.example/y")
        + "</record></collection>"
    )
    assert (found["title"], found["level"], found["dates"][0]["to"]) == ("Papers", "collection", 1918)
    assert found["creators"] == [{"text": "Rossi, Ada", "role": "author", "uri": "http://id.example/6"}]
    assert texts(found, "subjects", "scope_note") == [["Printing -- Italy"], ["Letters."]]
    assert found["digital_objects"] == [{"url": "https://a.example/y"}]
    assert "donor" not in str(found)


def test_an_unknown_format_is_stored_and_searchable_as_text(home, provider):
    provider.put(
        "oai:test:1",
        '<thing><name>Astrolabe</name><made>brass</made><x audience="internal">stolen</x></thing>',
    )
    home.configure(source=provider).harvest()
    assert [home.search(query)["total"] for query in ("brass astrolabe", "stolen")] == [1, 0]


@pytest.mark.parametrize(
    ("offered", "richest"),
    [
        ("oai_dc oai_marc oai_mods oai_ead oai_dcterms", "oai_ead"),
        ("oai_dc eac-san ead-san", "ead-san"),
        ("oai_dc apeEAD", "apeEAD"),
        ("oai_dc ead3", "ead3"),
        ("didl marc21 oai_dc", "marc21"),
        ("oclcdc oai_dc oai_qdc", "oai_qdc"),
        ("threads didl rdf unimarcxml oai_dc", "oai_dc"),
        ("oai_dc marcxml mets", "mets"),
        ("oai_dc ese edm", "edm"),
        ("oai_dc marc21 oai_datacite", "oai_datacite"),
        ("oai_dc mods qdc dim xoai", "xoai"),
    ],
)
def test_the_richest_format_is_chosen(offered, richest):
    assert by_richness(MetadataFormat(prefix, "", "") for prefix in offered.split())[0] == richest
