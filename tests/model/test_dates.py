import pytest
from hypothesis import given
from hypothesis import strategies as st

from nestor import read_date


@pytest.mark.parametrize(
    ("text", "normal", "years"),
    [
        ("c. 1914-18", None, (1914, 1918)),
        ("1836/37", None, (1836, 1837)),
        ("1920s", None, (1920, 1929)),
        ("1950s-1990s", None, (1950, 1999)),
        ("July 20, 1781", None, (1781, 1781)),
        ("1903-11-12", None, (1903, 1903)),
        ("1903-11", None, (1903, 1903)),
        ("12 mai 1903-24 juin 1904", None, (1903, 1904)),
        ("2012-06-01 -- 2016-06-01", None, (2012, 2016)),
        ("1518, 1590, 1524", None, (1518, 1590)),
        ("no. 123456", None, (None, None)),
        ("s.d.", None, (None, None)),
        ("wartime", "1939-09-01/1945-05-08", (1939, 1945)),
        ("wartime", "19390901/19450508", (1939, 1945)),
        ("Carolingian", "0800/0888", (800, 888)),
        ("1950", "0000/9999", (1950, 1950)),
        ("1914-1918", "1914-1918", (1914, 1918)),
        ("", "1914/18", (1914, 1918)),
    ],
)
def test_years(text, normal, years):
    date = read_date(text, normal)
    assert (date["from"], date["to"]) == years
    assert date["text"] == (text or normal)


@given(st.text("0129s-/ .é٣"), st.text("0129-/T"))
def test_no_date_raises_or_runs_backwards(text, normal):
    date = read_date(text, normal)
    assert (date["from"] or 0) <= (date["to"] or 0)
