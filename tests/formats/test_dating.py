import pytest

from harvester.formats import map_record
from harvester.formats.completion import complete
from harvester.formats.title_dates import date_in_title
from harvester.identity.signs import signs_of
from nestor.record import years


def component(did):
    xml = f"<ead><archdesc><did><unittitle>Top</unittitle></did><dsc><c><did>{did}</did></c></dsc></archdesc></ead>"
    return map_record(xml.encode()).units[1].description


def record(*dates, title="Lock gates"):
    fields = "".join(f"<date>{date}</date>" for date in dates)
    xml = f'<dc xmlns="http://purl.org/dc/elements/1.1/"><title>{title}</title>{fields}</dc>'
    return map_record(xml.encode()).units[0].description


def covering(*places, **description):
    description |= {"places": [each if isinstance(each, dict) else {"text": each} for each in places]}
    complete(description)
    return description


def texts(description, field):
    return [each["text"] for each in description.get(field, ())]


@pytest.mark.parametrize(
    ("normal", "text", "span"),
    [
        ("19390901/19450508", "1 September 1939 - 8 May 1945", (1939, 1945)),
        ("1935-03/1935-05", "March 1935 - May 1935", (1935, 1935)),
        ("1901/1950", "1901-1950", (1901, 1950)),
        ("1901-01-01/1950-12-31", "1901-1950", (1901, 1950)),
        ("1950/1950", "1950", (1950, 1950)),
        ("1950", "1950", (1950, 1950)),
        ("1857/9999", "from 1857", (1857, 1857)),
        ("0/9999", "undated", None),
        ("1855/56", "1855/56", (1855, 1856)),
    ],
)
def test_a_date_given_only_as_normal_is_spelled_out_and_keeps_its_signs(normal, text, span):
    description = component(f'<unittitle>Tolls</unittitle><unitdate normal="{normal}"/>')
    assert (texts(description, "dates"), years(description)) == ([text], span)
    first, last = span or (None, None)
    as_sent = {**description, "dates": [{"text": normal, "from": first, "to": last}]}
    assert signs_of(description, None) == signs_of(as_sent, None)


def test_an_inferred_date_is_marked_and_changes_no_sign():
    description = component("<unittitle>Tolls, 1871-1874</unittitle>")
    assert description["dates"] == [{"text": "1871-1874", "from": 1871, "to": 1874, "inferred": True}]
    assert signs_of(description, None) == signs_of({k: v for k, v in description.items() if k != "dates"}, None)


@pytest.mark.parametrize(
    ("did", "dates"),
    [
        ("<unittitle>Tolls, 1871</unittitle><unitdate>n.d.</unitdate>", ["n.d.", "1871"]),
        ("<unittitle>Tolls, 1871</unittitle><unitdate>1902</unitdate>", ["1902"]),
        ("<unitid>1871</unitid>", []),
    ],
)
def test_only_a_record_with_no_year_takes_one_and_only_from_a_real_title(did, dates):
    assert texts(component(did), "dates") == dates


@pytest.mark.parametrize(
    ("title", "date"),
    [
        ("1911", "1911"),
        ("Ledger, 1910-46, n.d.", "1910-46"),
        ("Ledger (1910)", "1910"),
        ("Ledger, ca. 1890s (2 folders)", "ca. 1890s"),
        ("Ledger—1999", "1999"),
        ("Minutes 1950", "1950"),
        ("Tolls 1950-1960", "1950-1960"),
        ("1950 annual report", "1950"),
        ("1949, Far East", "1949"),
        ("1963 July, 1964 Dec., and undated", "1963 July, 1964 Dec."),
        ("Vol. 28, 1960", "1960"),
        ("Local 1850, 1975", "1975"),
        ("Series 1: 1950-1960", "1950-1960"),
        ("Evening Post, 1950", "1950"),
        ("Telegram (1763): 2/7/1966", "2/7/1966"),
        ("Deeds, 1850; leases, 1870", "1850, 1870"),
        ("Report on the 1906 earthquake, 1956", "1956"),
        ("Lettre du 3 mai 1850", "3 mai 1850"),
        ("Oorkonde, 12 mei 1402.", "12 mei 1402"),
        ("Moor, Ada, 1971-1974", "1971-1974"),
        ("Ada Moor Papers, 1900-1960", "1900-1960"),
        ("Ada Moor (1873-1950), letters, 1920", "1920"),
    ],
)
def test_a_title_gives_its_plain_date(title, date):
    assert date_in_title(title) == date


@pytest.mark.parametrize(
    "title",
    [
        *("Local 1199", "1600 Pennsylvania Avenue", "MS 1850", "Ms. 1850", "Form 1040", "2000 copies", "Box N1906"),
        *("H.R. 1902", "Case 1945", "Receipts, nos. 1850-1900", "Negatives, 1890-2150", "Tapes S974-1747", "Lot, 1221"),
        *("Views no. 1812 to 1819 ; 1851 to 1860", "Leaflets, 2000 copies", "Leaflets (2000 copies)", "Plan, 2090"),
        *("Moor, Ada, 1835-1913", "Moor, May, 1835-1913", "Ada Moor (1873-1950)", "Ada Moor, weaver (1771-1804)"),
        *("Moor, Ada, 1921-", "Moor, Ada, d. 1937", "Moor, Ada, geb. 12.5.1901", "Moor, Ada, 12.05.1901"),
        *("Class of 1950", "Flood of May 1950", "Monument de la guerre 1914-1918", "History of the canal, 1790-1850"),
        *("Tolls, pre-1980", "Planning for Nov. 2001 forum", "Main Street, 1600 block", "Map, scale 1:2000"),
    ],
)
def test_numbers_lives_and_subjects_in_a_title_are_no_date(title):
    assert date_in_title(title) is None


@pytest.mark.parametrize(
    ("given", "dates", "deposited"),
    [
        (["2011-03-04T10:18:51Z", "2011-03-04T10:18:51Z", "1888"], ["1888"], ["2011-03-04T10:18:51Z"]),
        (["1888-05", "2011-03-04 10:18:51 -0800"], ["1888-05"], ["2011-03-04 10:18:51 -0800"]),
        (["2011-03-04T10:18:51Z", "2011-03-04T10:18:51Z"], [], ["2011-03-04T10:18:51Z"]),
        (["1888-05-01T07:00:00Z"], ["1888-05-01T07:00:00Z"], []),
        (["2011-03-04T10:18:51Z"], ["2011-03-04T10:18:51Z"], []),
        (["2005-01-01T08:00:00Z", "2011-03-04T10:18:51Z"], ["2005-01-01T08:00:00Z"], ["2011-03-04T10:18:51Z"]),
    ],
)
def test_moments_of_deposit_are_notes_and_no_dates(given, dates, deposited):
    description = record(*given)
    assert texts(description, "dates") == dates
    assert description.get("notes", []) == [{"text": text, "label": "deposited"} for text in deposited]


def test_a_record_with_only_moments_of_deposit_takes_its_titles_year():
    assert years(record("2011-03-04T10:18:51Z", "2011-03-04T10:18:52Z", title="Lock gates, 1888")) == (1888, 1888)


@pytest.mark.parametrize(
    ("period", "span"),
    [
        ("1939-1945", (1939, 1945)),
        ("1920s (1920-1929)", (1920, 1929)),
        ("Nineteenth century", (1800, 1899)),
        ("XVIIIe siècle", (1701, 1800)),
        ("Gilded Age (1877-1900)", (1877, 1900)),
        ("name=Slump; start=1929; end=1939;", (1929, 1939)),
        ("Time Period Covered: 1869 - 1882", (1869, 1882)),
    ],
)
def test_a_period_among_the_places_dates_an_undated_record(period, span):
    description = covering("Lowick", period, title="Lock gates")
    assert texts(description, "places") == ["Lowick"]
    assert description["dates"] == [
        {"text": period, "from": span[0], "to": span[1], "inferred": True, "label": "temporal"}
    ]
    assert "notes" not in description


@pytest.mark.parametrize("place", ["1600 Canal Street", "1010", "45.1850, -93.1920", "Paris, 1920", "Century City"])
def test_a_place_with_a_number_stays_a_place(place):
    assert covering(place, title="Lock gates") == {"title": "Lock gates", "places": [{"text": place}]}


def test_periods_that_date_nothing_are_kept_as_notes():
    description = covering("1900-1999", {"text": "Jurassic", "label": "temporal"}, title="Lock gates, 1915")
    assert years(description) == (1915, 1915)
    assert "places" not in description
    assert description["notes"] == [{"text": text, "label": "temporal"} for text in ("1900-1999", "Jurassic")]


def test_a_derived_title_is_not_made_from_an_inferred_date():
    assert covering("1939-1945", reference_code="A 7")["title"] == "A 7"


@pytest.mark.parametrize("kind", ['datechar="digitized"', 'label="Date de numérisation"', 'datechar="deaccession"'])
def test_what_the_archive_did_is_a_note_and_no_date(kind):
    found = component(f'<unitdate {kind}>2016</unitdate><unitdate datechar="creation">1832</unitdate>')
    assert (found["dates"], texts(found, "notes")) == ([{"text": "1832", "from": 1832, "to": 1832}], ["2016"])


def test_a_date_keeps_a_kind_that_says_something():
    found = component('<unitdate label="Dates:">1832</unitdate><unitdate label="Date of copy:">1901</unitdate>')
    assert [date.get("label") for date in found["dates"]] == [None, "date of copy"]


@pytest.mark.parametrize(
    ("attributes", "text", "expected"),
    [
        ('calendar="Hijri"', "1310", (1892, 1893)),
        ('calendar="islamic" normal="1310/1312"', "1310-1312", (1892, 1895)),
        ('calendar="islamic" normal="1893"', "1310", (1893, 1893)),
        ('calendar="islamic"', "1310 [1893]", (1893, 1893)),
        ('calendar="hebrew"', "5660", (1899, 1900)),
        ('calendar="hebrew"', "1900", (1900, 1900)),
        ('calendar="ethiopian"', "1950", None),
        ('calendar="julian"', "1310", (1310, 1310)),
    ],
)
def test_a_calendar_may_be_named_beside_the_text(attributes, text, expected):
    found = component(f"<unittitle>Deed</unittitle><unitdate {attributes}>{text}</unitdate>")
    assert (years(found), texts(found, "dates")) == (expected, [text])


@pytest.mark.parametrize(
    "date",
    [
        '<datesingle notbefore="1841" notafter="1848">before the fire</datesingle>',
        '<daterange><fromdate notbefore="1841" notafter="1842"/><todate notbefore="1846" notafter="1848"/></daterange>',
    ],
)
def test_an_uncertain_date_spans_its_limits(date):
    assert years(component(f"<unitdatestructured>{date}</unitdatestructured>")) == (1841, 1848)


@pytest.mark.parametrize(
    ("path", "dates", "last"),
    [
        ("cdm/ref/collection/a/id/3", ["1911; 1912", "2007-02-09"], 1912),
        ("cdm/ref/collection/a/id/3", ["1911; 2007"], 2007),
        ("cdm/ref/collection/a/id/3", ["1999", "2007"], 2007),
        ("cdm/ref/collection/a/id/3", ["1911", "1960"], 1960),
        ("items/show/3", ["1911", "2007"], 2007),
    ],
)
def test_contentdms_date_of_scanning_does_not_widen_the_range(path, dates, last):
    fields = "".join(f"<date>{date}</date>" for date in dates) + f"<identifier>https://a.example/{path}</identifier>"
    found = map_record(f'<dc xmlns="http://purl.org/dc/elements/1.1/">{fields}</dc>'.encode()).units[0].description
    assert years(found)[1] == last
    assert texts(found, "notes") == (["2007-02-09"] if last == 1912 else [])
