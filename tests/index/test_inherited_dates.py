"""An undated record is found by the years of its nearest dated ancestor, also after those have changed."""

import pytest

from tests.support.archives import as_ead, unit


@pytest.fixture
def home(make_home, engine_name):
    return make_home(engine_name)


def dated(years):
    return f"<unitdate>{years}</unitdate>" if years else ""


def write_finding_aid(folder, series_years):
    series = unit(
        "Letters",
        unit("Family", "Postcard"),
        unit("Telegram", did=dated("1999")),
        level="series",
        did=dated(series_years),
    )
    (folder / "a.xml").write_text(as_ead(unit("Papers", series, "Wills", did=dated("1800-1810"))))


def titles_in(home, year):
    return {path[-1] for path in home.found("", "--from", year, "--to", year)}


@pytest.mark.parametrize(
    ("before", "after"),
    [("1900-1910", "1950-1960"), (None, "1950-1960"), ("1900-1910", None)],
    ids=["changed", "added", "removed"],
)
def test_the_dates_of_a_series_reach_its_undated_descendants(home, folder, before, after):
    for years in (before, after):
        write_finding_aid(folder, years)
        home.harvest()
        expected = {1805: {"Papers", "Wills"}, 1905: set(), 1955: set(), 1999: {"Telegram"}}
        expected[int(years[:4]) + 5 if years else 1805] |= {"Letters", "Family", "Postcard"}
        assert {year: titles_in(home, year) for year in expected} == expected
    home.ok("check")
