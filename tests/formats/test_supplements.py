"""What a record takes from its counterpart in a second format."""

import pytest

from harvester.formats.second_format import OWN, map_top
from tests.support.provider import dc
from tests.support.records import described, field, marc, mods, texts

PAGE, FILE = "https://repo.example/handle/7/1", "https://repo.example/files/log.pdf"
MOMENT = "2016-03-09T14:21:07Z"


def merged(first, second, *, include_internal=False):
    return map_top(first.encode(), {OWN: (second.encode(), None)}, include_internal=include_internal).description


def test_what_the_first_lacks_is_added_and_nothing_twice():
    first = mods(
        "<name><namePart>Vane, Iris, 1880-1951</namePart><role><roleTerm>author</roleTerm></role></name>"
        "<subject><topic>Tides</topic></subject><abstract>Kept at Saltby.</abstract>"
    )
    second = dc(
        "LOG.", creator=["Iris Vane", "Holt, Ben"], subject="tides", coverage="Saltby", description="Kept at Saltby"
    )
    assert texts(merged(first, second), "creators", "subjects", "places", "scope_note", "other_titles") == [
        ["Vane, Iris, 1880-1951", "Holt, Ben"],
        ["Tides"],
        ["Saltby"],
        ["Kept at Saltby."],
        [],
    ]


def test_a_record_gains_nothing_from_itself():
    record = dc("Log", creator="Vane, Iris", date=["1911", MOMENT], identifier=["MS 3", PAGE, FILE], type="file")
    assert merged(record, record) == described(record)


@pytest.mark.parametrize("dates", [[MOMENT], [MOMENT, MOMENT, "2016", "1911"], []])
def test_the_true_date_is_kept_whichever_format_comes_first(dates):
    precise = mods("<originInfo><dateCreated>1911</dateCreated><dateIssued>2016</dateIssued></originInfo>")
    for pair in ((precise, dc("Log", date=dates)), (dc("Log", date=dates), precise)):
        assert [date["text"] for date in merged(*pair)["dates"]] == ["1911"]


def test_a_moment_of_deposit_is_not_taken_for_a_date():
    assert "dates" not in merged(mods(), dc("Log", date=MOMENT))


def test_a_lone_thumbnail_goes_to_the_file():
    small = "https://repo.example/small/log.png"
    first = mods(f'<location><url access="preview">{small}</url></location>')
    assert merged(first, dc("Log", identifier=FILE))["digital_objects"] == [{"url": FILE, "thumbnail": small}]


@pytest.mark.parametrize(("offered", "count"), [([f"{PAGE}/log.pdf"], 1), ([FILE, f"{PAGE}/index.pdf"], 2)])
def test_further_files_are_taken_only_where_the_formats_name_files_alike(offered, count):
    assert len(merged(dc("Log", identifier=FILE), dc("Log", identifier=offered))["digital_objects"]) == count


@pytest.mark.parametrize(
    "first",
    [
        mods('<note audience="internal">Secret donor</note>'),
        mods('<note type="nonpublic">Secret donor</note>'),
        marc(field(245, a="Log"), field(541, "0", a="Secret donor")),
        f'<ead><archdesc><did><dao audience="internal" href="{FILE}"/></did></archdesc></ead>',
    ],
)
def test_what_the_first_withholds_does_not_come_in_through_the_second(first):
    description = merged(first, dc("Log", description="Secret donor", identifier=[PAGE, FILE]))
    assert (description["source_url"], "Secret" in str(description), FILE in str(description)) == (PAGE, False, False)


def test_what_the_second_marks_as_internal_is_withheld():
    second = mods('<abstract audience="internal">Secret donor</abstract>')
    assert "Secret" not in str(merged(dc("Log"), second))
    assert "Secret" in str(merged(dc("Log"), second, include_internal=True))
