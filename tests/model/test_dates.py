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
        *[(text, None, (1501, 1600)) for text in ("sec. XVI", "XVI secolo", "Cinquecento", "16th century", "16. Jh.")],
        *[(text, None, (1801, 1900)) for text in ("XIXe siècle", "XIXème s.", "19de eeuw", "siglo XIX", "s. XIX")],
        *[(text, None, (1920, 1929)) for text in ("anni '20", "années 1920", "1920er Jahre", "jaren 1920", "años 20")],
        *[(text, None, (None, None)) for text in ("o.J.", "z.j.", "s.f.", "sans date", "Aug. 26th", "Jul-85")],
        ("nineteenth century", None, (1801, 1900)),
        ("secc. XVI-XVIII", None, (1501, 1800)),
        ("17th-19th century", None, (1601, 1900)),
        ("[ca XVIe XVIIIe]", None, (1501, 1800)),
        ("late 18th-early 19th century", None, (1767, 1833)),
        ("prima metà del sec. XIX", None, (1801, 1850)),
        ("2. Hälfte 19. Jahrhundert", None, (1851, 1900)),
        ("anni Trenta dell'Ottocento", None, (1830, 1839)),
        ("1750-XIXe siècle", None, (1750, 1900)),
        ("an II-an III", None, (1793, 1795)),
        ("21 ventôse an II (11 mars 1794)", None, (1794, 1794)),
        ("[18--?]", None, (1800, 1899)),
        ("[186-?]", None, (1860, 1869)),
        ("1950s-70s", None, (1950, 1979)),
        ("1899-01", None, (1899, 1901)),
        ("1943-05", None, (1943, 1943)),
        ("1943-5", None, (1943, 1945)),
        ("14(21) juni 11", None, (1421, 1421)),
        ("ca. 850", None, (850, 850)),
        ("987-1108", None, (987, 1108)),
        ("44 BC", None, (-44, -44)),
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
