"""EDM, RDF, METS, DIDL, DataCite, UNIMARC, DSpace's own formats, and AtoM's feed of digital objects."""

import pytest

from tests.support.provider import DC, dc
from tests.support.records import described, field, marc, mods, notes, objects, texts, thumbnails

SITE = "https://lighthouse.example"
RDF = f'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="urn:edm" {DC}>{{}}</rdf:RDF>'


def test_a_whole_edm_record():
    found = described(
        RDF.format(f"""
        <WebResource rdf:about="{SITE}/big"><dcterms:created>2015</dcterms:created>
          <dcterms:isReferencedBy rdf:resource="{SITE}/iiif/4"/></WebResource>
        <ProvidedCHO rdf:about="{SITE}/id/3"><dc:title>Album</dc:title></ProvidedCHO>
        <ProvidedCHO rdf:about="{SITE}/id/4"><dc:title xml:lang="en">Lamp</dc:title>
          <dc:creator rdf:resource="https://names.example/1"/><dcterms:created rdf:resource="#when"/>
          <dcterms:spatial><Place><prefLabel>Wick</prefLabel></Place></dcterms:spatial>
          <dcterms:isPartOf rdf:resource="{SITE}/id/3"/></ProvidedCHO>
        <Agent rdf:about="https://names.example/1"><prefLabel>Orr, Una</prefLabel></Agent>
        <Agent rdf:about="#trust"><prefLabel>Lights Trust</prefLabel><homepage rdf:resource="{SITE}/"/></Agent>
        <TimeSpan rdf:about="#when"><begin>1901</begin><end>1903</end></TimeSpan>
        <Aggregation><aggregatedCHO rdf:resource="{SITE}/id/4"/><dataProvider rdf:resource="#trust"/>
          <provider>A national hub</provider><isShownAt rdf:resource="{SITE}/4"/><object rdf:resource="{SITE}/small"/>
          <isShownBy rdf:resource="{SITE}/big"/><rights rdf:resource="https://rights.example/open"/></Aggregation>""")
    )
    assert (found["title"], found["title_lang"], found["source_url"]) == ("Lamp", "en", f"{SITE}/4")
    assert found["holder"] == {"name": "Lights Trust", "url": f"{SITE}/"}
    assert found["creators"] == [{"text": "Orr, Una", "uri": "https://names.example/1"}]
    assert [(date["from"], date["to"]) for date in found["dates"]] == [(1901, 1903)]
    assert texts(found, "places", "part_of", "access_terms", "identifiers") == [
        ["Wick"],
        [f"{SITE}/id/3"],
        ["https://rights.example/open"],
        [f"{SITE}/4", f"{SITE}/id/4"],
    ]
    assert objects(found) == {f"{SITE}/big", f"{SITE}/small", f"{SITE}/iiif/4"}
    assert thumbnails(found) == [f"{SITE}/small"]


def test_an_edm_object_that_is_also_the_file_is_no_thumbnail():
    found = described(dc("Lamp", object=f"{SITE}/big", isShownBy=f"{SITE}/big"))
    assert found["digital_objects"] == [{"url": f"{SITE}/big"}]


def test_dublin_core_in_plain_rdf():
    bag = "<dc:subject><rdf:Bag><rdf:li>Fog</rdf:li><rdf:li>Oil</rdf:li></rdf:Bag></dc:subject>"
    node = f'<rdf:Description rdf:about="{SITE}/4"><dc:title>Lamp</dc:title>{bag}</rdf:Description>'
    found = described(RDF.format(node))
    assert (found["title"], found["source_url"], texts(found, "subjects")) == ("Lamp", f"{SITE}/4", [["Fog", "Oil"]])


def mets(records, rest=""):
    sections = (
        f'<dmdSec ID="d{n}"><mdWrap><xmlData>{xml}</xmlData></mdWrap></dmdSec>' for n, xml in enumerate(records)
    )
    return f'<mets xmlns="http://www.loc.gov/METS/" xmlns:x="http://www.w3.org/1999/xlink">{"".join(sections)}{rest}</mets>'


def file_group(use, count):
    files = (f'<file ID="{use}{n}"><FLocat x:href="{SITE}/{use}/{n}"/></file>' for n in range(count))
    return f'<fileGrp USE="{use}">{"".join(files)}</fileGrp>'


@pytest.mark.parametrize("record", [mods(title="Lamp"), dc("Lamp"), marc(field("245", a="Lamp"))])
@pytest.mark.parametrize(
    "wrap",
    [
        lambda record: mets([record]),
        "<DIDL><Item><Descriptor><Statement>{}</Statement></Descriptor></Item></DIDL>".format,
        "<envelope><v>1</v><payload>{}</payload></envelope>".format,
    ],
)
def test_a_record_is_found_in_its_wrapper(wrap, record):
    assert described(wrap(record)) == described(record)


def test_an_unknown_format_that_only_quotes_dublin_core_keeps_all_its_text():
    found = described(f"<thing><story>A brass lamp from the north tower</story>{dc('Lamp')}</thing>")
    assert "north tower" in notes(found)["thing"]


def test_mets_for_the_dfg_viewer():
    rights = (
        f"<owner>Lights Trust</owner><ownerContact>mailto:desk@lighthouse.example</ownerContact><ownerSiteURL>{SITE}/"
    )
    links = f"<reference>https://opac.example/4</reference><presentation>{SITE}/4</presentation><iiif>{SITE}/m</iiif>"
    groups = "".join(file_group(use, 60) for use in ("MAX", "DEFAULT", "THUMBS", "FULLTEXT", "DOWNLOAD"))
    found = described(
        mets(
            [mods(title="A chapter"), mods(title="All volumes"), mods(title="Volume 2")],
            f"""<amdSec><rightsMD><rights>{rights}</ownerSiteURL></rights></rightsMD>
            <digiprovMD><links>{links}</links></digiprovMD></amdSec><fileSec>{groups}</fileSec>
            <structMap TYPE="LOGICAL"><div DMDID="d1"><mptr/>
              <div DMDID="d2"><fptr FILEID="DOWNLOAD59"/><div DMDID="d0"/></div></div></structMap>""",
        )
    )
    assert (found["title"], found["source_url"]) == ("Volume 2", f"{SITE}/4")
    assert found["holder"] == {"name": "Lights Trust", "email": "desk@lighthouse.example", "url": f"{SITE}/"}
    assert objects(found) == {f"{SITE}/{path}" for path in ("m", "DEFAULT/0", "THUMBS/0", "DOWNLOAD/59")}
    assert notes(found) == {"catalogue": "https://opac.example/4"}


def test_mets_with_no_page_lists_all_its_files_but_no_licence():
    found = described(mets([mods()], f"<fileSec>{file_group('ORIGINAL', 60)}{file_group('LICENSE', 1)}</fileSec>"))
    assert [link["url"] for link in found["digital_objects"]] == [f"{SITE}/ORIGINAL/{n}" for n in range(60)]


def test_didl_tells_the_start_page_from_the_files():
    def item(kind, url):
        said = f"<Descriptor><Statement><type>info:eu-repo/semantics/{kind}</type></Statement></Descriptor>"
        return f'<Item>{said}<Component><Resource ref="{url}"/></Component></Item>'

    record = f"<Item><Component><Resource>{mods()}</Resource></Component></Item>"
    items = record + item("objectFile", f"{SITE}/get/1") + item("humanStartPage", f"{SITE}/4")
    found = described(f"<DIDL><Item>{items}</Item></DIDL>")
    assert (found["title"], found["source_url"], objects(found)) == ("Log", f"{SITE}/4", {f"{SITE}/get/1"})


def test_datacite_in_its_wrapper():
    found = described("""<oai_datacite><schemaVersion>4</schemaVersion><payload>
        <resource xmlns="http://datacite.org/schema/kernel-4"><identifier identifierType="DOI">10.5072/4</identifier>
        <titles><title titleType="Subtitle">a survey</title><title>Lamps</title></titles>
        <creators><creator><creatorName>Orr, Una</creatorName><affiliation>Wick College</affiliation>
          <nameIdentifier nameIdentifierScheme="ORCID">0000-0002-1825-0097</nameIdentifier></creator></creators>
        <contributors><contributor contributorType="HostingInstitution">
          <contributorName>Lights Trust</contributorName></contributor></contributors>
        <publicationYear>2020</publicationYear>
        <dates><date dateType="Created">1901</date><date dateType="Updated">2021</date></dates>
        <resourceType resourceTypeGeneral="PhysicalObject"/>
        <relatedIdentifiers><relatedIdentifier relationType="IsPartOf">10.5072/3</relatedIdentifier>
          <relatedIdentifier relationType="IsCitedBy">10.5072/9</relatedIdentifier></relatedIdentifiers>
        <rightsList><rights rightsURI="https://rights.example/open">Open</rights></rightsList>
        <descriptions><description descriptionType="Abstract">Brass.</description></descriptions>
        </resource></payload></oai_datacite>""")
    assert (found["title"], found["source_url"]) == ("Lamps: a survey", "https://doi.org/10.5072/4")
    assert (found["holder"], found.get("reference_code")) == ({"name": "Lights Trust"}, None)
    assert found["creators"] == [{"text": "Orr, Una", "uri": "https://orcid.org/0000-0002-1825-0097"}]
    assert found["access_terms"] == [{"text": "Open", "uri": "https://rights.example/open"}]
    assert texts(found, "dates", "genres", "part_of", "scope_note") == [
        ["1901"],
        ["physical object"],
        ["10.5072/3"],
        ["Brass."],
    ]
    assert notes(found) == {"is cited by": "https://doi.org/10.5072/9", "published": "2020"}


def test_openaire_mixes_datacite_with_dublin_core():
    found = described(f"""<resource {DC}><titles><title>Lamps</title></titles><dc:language>eng</dc:language>
        <identifier identifierType="Handle">1234/4</identifier><file>{SITE}/get/4</file></resource>""")
    assert (found["source_url"], objects(found)) == ("https://hdl.handle.net/1234/4", {f"{SITE}/get/4"})
    assert texts(found, "languages") == [["eng"]]


@pytest.mark.parametrize("imprint", [field("210", a="Brest", d="1902"), field("214", " 0", d="1902"), ""])
def test_unimarc_is_told_from_marc_21_by_its_fields(imprint):
    found = described(
        marc(
            f'<controlfield tag="003">{SITE}/4</controlfield>',
            field("100", a="19990101d1902    u  y0frey50      ba"),
            field("200", a="&#x98;Le &#x9c;feu", e="souvenirs"),
            imprint,
            field("700", a="Kerr", b="Yves", _4="070"),
            field("702", a="Orr", b="Una", _4="390"),
        )
    )
    assert (found["title"], found["source_url"], texts(found, "dates")) == (
        "Le feu: souvenirs",
        f"{SITE}/4",
        [["1902"]],
    )
    assert found["creators"] == [{"text": "Kerr, Yves", "role": "author"}]
    assert found["names"] == [{"text": "Orr, Una", "role": "former owner"}]


DSPACE_FIELDS = [
    ("title", "", "Log"),
    ("contributor", "author", "Orr, Una"),
    ("date", "accessioned", "2019-03-04T10:11:12Z"),
    ("date", "issued", "1901"),
    ("description", "", "Wet."),
    ("description", "provenance", "secret"),
    ("identifier", "uri", "https://hdl.handle.net/1234/4"),
]


def dim():
    each = '<field mdschema="dc" element="{}" qualifier="{}" lang="en_GB">{}</field>'
    return f"<dim>{''.join(each.format(*values) for values in DSPACE_FIELDS)}</dim>"


def xoai():
    def nested(names, inside):
        for name in filter(None, reversed(names)):
            inside = f'<element name="{name}">{inside}</element>'
        return inside

    def bundle(name):
        file = nested(["bitstreams", "bitstream"], f'<field name="url">{SITE}/{name}</field>')
        return nested(["bundle"], f'<field name="name">{name}</field>{file}')

    values = (nested([*names, "en_GB"], f'<field name="value">{text}</field>') for *names, text in DSPACE_FIELDS)
    bundles = "".join(map(bundle, ("ORIGINAL", "LICENSE", "THUMBNAIL")))
    return f"<metadata>{nested(['dc'], ''.join(values))}{nested(['bundles'], bundles)}</metadata>"


@pytest.mark.parametrize(("record", "files"), [(dim(), []), (xoai(), ["ORIGINAL", "THUMBNAIL"])], ids=["dim", "xoai"])
def test_dspaces_own_formats(record, files):
    found = described(record)
    assert (found["title"], found["title_lang"], found["source_url"]) == ("Log", "en-GB", DSPACE_FIELDS[-1][2])
    assert texts(found, "creators", "dates", "scope_note", "notes") == [["Orr, Una"], ["1901"], ["Wet."], []]
    assert objects(found) == {f"{SITE}/{name}" for name in files}


def feed(**links):
    entries = (f'<entry><link href="{url}"/><category term="{term}"/></entry>' for term, url in links.items())
    return f'<about><feed xmlns="http://www.w3.org/2005/Atom">{"".join(entries)}</feed></about>'


def test_atoms_feed_gives_the_digital_objects():
    about = "<about><provenance/></about>" + feed(master=f"{SITE}/big", thumbnail=f"{SITE}/small")
    found = described(dc("Lamp"), about.encode())
    assert (objects(found), thumbnails(found)) == ({f"{SITE}/big", f"{SITE}/small"}, [f"{SITE}/small"])
    assert described(dc("Lamp"), about.encode()[:-3]) == {"title": "Lamp"}


def test_a_change_to_the_feed_alone_is_a_change_and_one_to_the_provenance_is_none(home, provider):
    home.configure(source=provider)

    def harvest(about):
        provider.pass_time()
        # The comment is no part of the record, but gives it a new datestamp.
        provider.put("oai:test:1", dc("Lamp") + f"<!--{provider.now}-->")
        provider.fault = lambda asked: provider.answer(asked).replace("</metadata>", f"</metadata>{about}")
        changed = home.harvest("--no-index")["changed"]
        return changed, objects(home.dump()[0])

    assert harvest(feed(master=f"{SITE}/1")) == (0, {f"{SITE}/1"})
    assert harvest(feed(master=f"{SITE}/2")) == (1, {f"{SITE}/2"})
    assert harvest("<about><provenance>Monday</provenance></about>") == (1, set())
    assert harvest("<about><provenance>Tuesday</provenance></about>") == (0, set())
