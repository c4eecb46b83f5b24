import pytest

from harvester.errors import UnreadableError
from harvester.formats import map_record

EAD2002 = """<ead {namespace} xmlns:xlink="http://www.w3.org/1999/xlink"><eadheader><eadid>x</eadid></eadheader>
<archdesc level="otherlevel" otherlevel="deposit"><did>
  <unitid type="aspace_uri">/repositories/1</unitid><unitid>MS 12</unitid>
  <unittitle xml:lang="it">Carte <emph>Ross</emph>i,<lb/><unitdate normal="1914/1918">the war</unitdate></unittitle>
  <origination><persname authfilenumber="https://id.example/1">Rossi, Ada</persname></origination>
  <physdesc><extent>3 boxes</extent><genreform>Letters</genreform></physdesc>
  <langmaterial>In <language langcode="ita">Italian</language></langmaterial>
  <dao xlink:href="https://a.example/1" xlink:title="One"/></did>
  <descgrp><accessrestrict><head>Access</head><p>Closed.</p></accessrestrict></descgrp>
  <scopecontent><head>Scope</head><p>First.</p><!-- note --><p>Second.</p></scopecontent>
  <controlaccess><controlaccess><subject>Printing</subject><corpname>Guild</corpname></controlaccess>
    <geogname>Padua</geogname></controlaccess>
  <daogrp><daoloc href="a.jpg" role="thumb"/><daoloc href=" "/></daogrp><odd odd="kept"><p>Rest.</p></odd>
  <dsc><c01><did><unittitle>Child</unittitle><dao href="child.jpg"/></did></c01></dsc></archdesc></ead>"""

EAD3 = """<ead xmlns="http://ead3.archivists.org/schema/"><control><recordid>x</recordid></control>
<archdesc level="fonds"><did><unittitle>Papers</unittitle>
  <unitdatestructured><dateset><datesingle standarddate="1890-05">May '90</datesingle>
    <daterange><fromdate>1904</fromdate><todate>1979</todate></daterange></dateset></unitdatestructured>
  <origination><persname identifier="http://id.example/2"><part>Rossi</part><part>Ada</part></persname></origination>
  <physdescset><physdescstructured><quantity>3</quantity><unittype>boxes</unittype>
    <dimensions unit="cm">30</dimensions></physdescstructured></physdescset>
  <daoset><dao href="1.jpg"/><dao href="2.jpg"/></daoset></did>
  <controlaccess><subject><part>Printing</part><part>History</part></subject></controlaccess>
  <relations><relation><objectxmlwrap><c xmlns="urn:other">no component</c></objectxmlwrap></relation></relations>
</archdesc></ead>"""


def components(markup, **options):
    return map_record(
        f"<ead><archdesc><did><unittitle>F</unittitle></did><dsc>{markup}</dsc></archdesc></ead>".encode(),
        **options,
    )


@pytest.mark.parametrize("namespace", ["", 'xmlns="urn:isbn:1-931666-22-9"', 'xmlns="urn:anything"'])
def test_ead_2002(namespace):
    fonds, child = map_record(EAD2002.format(namespace=namespace).encode()).units
    assert fonds.description == {
        "level": "deposit",
        "identifiers": [{"text": "/repositories/1", "label": "aspace_uri"}],
        "reference_code": "MS 12",
        "title": "Carte Rossi, the war",
        "title_lang": "it",
        "dates": [{"text": "the war", "from": 1914, "to": 1918}],
        "creators": [{"text": "Rossi, Ada", "uri": "https://id.example/1"}],
        "extent": [{"text": "3 boxes"}],
        "genres": [{"text": "Letters"}],
        "languages": [{"text": "Italian", "code": "ita"}],
        "access_terms": [{"text": "Closed.", "heading": "Access", "label": "accessrestrict"}],
        "scope_note": [{"text": "First.\nSecond.", "heading": "Scope", "label": "scopecontent"}],
        "subjects": [{"text": "Printing"}],
        "names": [{"text": "Guild"}],
        "places": [{"text": "Padua"}],
        "notes": [{"text": "Rest.", "label": "odd"}],
        "digital_objects": [
            {"url": "https://a.example/1", "title": "One"},
            {"url": "a.jpg", "role": "thumb", "thumbnail": "a.jpg"},
        ],
    }
    assert child.description == {"title": "Child", "digital_objects": [{"url": "child.jpg"}]}
    assert b'odd="kept"' in fonds.xml
    assert b"Child" not in fonds.xml


def test_ead3():
    [fonds] = map_record(EAD3.encode()).units
    found = fonds.description
    assert [(date["from"], date["to"]) for date in found["dates"]] == [(1890, 1890), (1904, 1979)]
    assert found["creators"] == [{"text": "Rossi, Ada", "uri": "http://id.example/2"}]
    assert (found["extent"], found["subjects"]) == ([{"text": "3 boxes; 30 cm"}], [{"text": "Printing -- History"}])
    assert [link["url"] for link in found["digital_objects"]] == ["1.jpg", "2.jpg"]


@pytest.mark.parametrize(
    ("did", "title"),
    [
        ("<unittitle> </unittitle><unitdate>1943</unitdate><unitid>A 1</unitid>", "1943"),
        ("<unitid>A 1</unitid><container>2</container>", "A 1"),
        ('<container type="box">2</container><container type="folder">7</container>', "Box 2, Folder 7"),
        ("<abstract>Two letters.</abstract>", "Two letters."),
        ("", "Untitled file"),
    ],
)
def test_a_component_with_no_title_gets_a_usable_one(did, title):
    description = components(f'<c level="file"><did>{did}</did></c>').units[1].description
    assert (description["title"], description["title_derived"]) == (title, True)


@pytest.mark.parametrize(
    "markup",
    [
        '<c audience="internal"><did><unittitle>SECRET</unittitle></did><c audience="external" id="SECRET"/></c>',
        '<c><dsc audience="internal"><c><did><unittitle>SECRET</unittitle></did></c></dsc></c>',
        '<c><did><unittitle audience=" Internal">SECRET</unittitle>'
        '<unitid audience="internal">SECRET</unitid></did></c>',
        '<c><odd><p>Kept <name audience="internal">SECRET</name> too</p></odd></c>',
        '<c><daogrp audience="internal"><daoloc href="SECRET"/></daogrp></c>',
    ],
)
def test_what_is_internal_is_withheld_and_counted(markup):
    withheld = components(markup)
    assert "SECRET" not in repr(withheld)
    assert withheld.internal == markup.count("SECRET") + markup.count("<dsc")
    assert ("Kept too" in repr(withheld)) == ("Kept" in markup)
    assert "SECRET" in repr(components(markup, include_internal=True))


@pytest.mark.parametrize(("ead", "archdesc"), [('audience="internal"', ""), ("", 'audience="internal"')])
def test_a_whole_finding_aid_can_be_internal(ead, archdesc):
    mapped = map_record(f"<ead {ead}><archdesc {archdesc}><dsc><c/></dsc></archdesc></ead>".encode())
    assert (mapped.units, mapped.internal) == ([], 2)


@pytest.mark.parametrize(("audience", "title"), [("external", "Guide"), ("internal", "Untitled record")])
def test_the_header_lends_its_title_unless_it_is_internal(audience, title):
    statement = "<filedesc><titlestmt><titleproper>Guide</titleproper></titlestmt></filedesc>"
    header = f'<eadheader audience="{audience}">{statement}</eadheader>'
    assert map_record(f"<ead>{header}<archdesc/></ead>".encode()).units[0].description["title"] == title


def test_a_finding_aid_with_no_archdesc_is_refused():
    with pytest.raises(UnreadableError, match="no <archdesc>"):
        map_record(b"<ead><eadheader/></ead>")
