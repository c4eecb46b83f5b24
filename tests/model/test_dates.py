import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nestor import read_date

NONE = (None, None)


def years(text, normal=None):
    date = read_date(text, normal)
    assert date["text"] == (text or normal or "")
    return date["from"], date["to"]


def cases(table):
    """From years to the texts that mean them."""
    return pytest.mark.parametrize(("text", "expected"), [(text, span) for span, *texts in table for text in texts])


@cases(
    [
        (
            (1914, 1918),
            "c. 1914-18",
            "1914-1918",
            "1914–18",
            "1918-1914",
            "1914-18 and 1916",
            "19141918",
            "１９１４～１９１８",
        ),
        ((1836, 1837), "1836/37", "1836-7"),
        ((1781, 1781), "July 20, 1781", "c1781.", "July1781", "1781年7月20日", "20 июля 1781 г.", "20071781", "071781"),
        (
            (1903, 1903),
            "1903-11-12",
            "1903-11",
            "19031112",
            "19030000",
            "1903-11-12 15:22:47 +1000",
            "12.11.1903, 1430 hrs",
        ),
        ((1903, 1904), "12 mai 1903-24 juin 1904", "12.5.1903-24.6.1904", "3 maja 1903-24 lipca 1904", "1903-04"),
        ((2012, 2016), "2012-06-01 -- 2016-06-01", "2012-06--2016-06", "FY2012-FY2016"),
        ((1518, 1590), "1518, 1590, 1524", "l5l8-l590"),
        ((1999, 1999), "1999-01", "s.f. [1999]", "n.p. 1999", "May 1999 copies", "1999, no. 1204", "1999 photographs"),
        ((2006, 2006), "2006-07", "12-XI-2006", "2006 ff.", "July 4th c. 2006"),
        ((1899, 1901), "1899/01"),
        ((1943, 1943), "1943-05", "19[43]", "(19)43", "[1]943", "1934 [i.e. 1943]", "12(25) May 1943", "1943-1043"),
        ((1943, 1945), "1943-5"),
        ((1421, 1421), "14(21) juni 11"),
        ((850, 850), "ca. 850", "AD 850", "850 d.C."),
        ((987, 1108), "987-1108", "0987-1108"),
        ((-44, -44), "44 BC", "44 a.C.", "44 v. Chr.", "44 av. J.-C."),
        ((-300, 100), "300 B.C.-100 A.D."),
        ((1800, 1899), "[18--?]", "18uu", "18[--]"),
        ((1860, 1869), "[186-?]", "186[?]", "186X"),
        (NONE, "", "s.d.", "o.J.", "z.j.", "s.f.", "sans date", "Aug. 26th", "Jul-85", "9/13/86"),
    ]
)
def test_years_and_ranges(text, expected):
    assert years(text) == expected


@cases(
    [
        ((1920, 1929), "1920s", "1920's", "anni '20", "anni Venti", "années 1920", "1920er Jahre", "jaren 1920"),
        ((1920, 1929), "años 20", "the twenties", "20er Jahre", "Zwanzigerjahre", "jaren twintig", "1920-talet"),
        ((1920, 1929), "anni '20 del '900", "années vingt", "década de 1920", "lata 20. XX w."),
        ((1830, 1839), "anni Trenta dell'Ottocento", "anni '30 del sec. XIX", "30er Jahre des 19. Jahrhunderts"),
        ((1950, 1979), "1950s-70s", "1950s-1970s", "anni '50-'70", "anni Cinquanta-Settanta"),
        ((1860, 1869), "sec. XIX, anni '60", "XIX sec. (anni Sessanta)"),
        ((1850, 1855), "Años 1850-1855", "anni 1850-55"),
        ((1900, 1939), "1900s-1930s"),
        ((1880, 1909), "1880s-1900s"),
        ((1800, 1899), "1800s"),
        ((1700, 1899), "1700s-1800s"),
        ((1870, 1899), "late 1800s"),
        ((2000, 2009), "2000s"),
        ((1945, 1954), "late 1940s–early 1950s"),
        ((1953, 1959), "mid-to-late 1950s"),
    ]
)
def test_decades(text, expected):
    assert years(text) == expected


@cases(
    [
        ((1501, 1600), "sec. XVI", "XVI secolo", "Cinquecento", "'500", "16. Jh.", "16.Jahrhundert", "zestiende eeuw"),
        (
            (1801, 1900),
            "XIXe siècle",
            "XIXème s.",
            "19de eeuw",
            "siglo XIX",
            "s. XIX",
            "século XIX",
            "XIX w.",
            "XIX в.",
        ),
        ((1800, 1899), "nineteenth century", "19th century", "19th-century", "19th c.", "C19", "19th cent., 12 May"),
        ((1501, 1800), "secc. XVI-XVIII", "[ca XVIe XVIIIe]", "16.-18. Jh.", "16e-18e eeuw", "XVIe au XVIIIe siècle"),
        ((1600, 1899), "17th-19th century", "17th to 19th centuries", "17-19 century"),
        ((1770, 1830), "late 18th-early 19th century", "late 18th or early 19th century"),
        ((1800, 1870), "early to mid-19th century"),
        ((1875, 1899), "last quarter of the nineteenth century"),
        ((1801, 1850), "prima metà del sec. XIX", "1ère moitié du XIXe siècle", "1e helft 19e eeuw"),
        ((1851, 1900), "2. Hälfte 19. Jahrhundert", "sec. XIX, seconda metà", "segunda mitad del siglo XIX"),
        ((1768, 1833), "fin XVIIIe-début XIXe siècle", "sec. XVIII fine - sec. XIX inizio", "Ende 18./Anfang 19. Jh."),
        ((1768, 1833), "fine Settecento - primi dell'Ottocento", "fin du XVIIIe siècle-début du XIXe siècle"),
        ((1750, 1900), "1750-XIXe siècle"),
        ((1801, 1850), "XIXe siècle-1850"),
        ((1850, 1870), "sec. XIX (1850-1870)"),
        ((-500, -301), "5th-4th century BC", "secc. V-IV a.C."),
    ]
)
def test_centuries(text, expected):
    assert years(text) == expected


@cases(
    [
        ((1862, 1862), "1862 (7 c.)", "1862, 12 c.", "1862, 14 S.", "1862 (1300 items)", "1862 (1900 photographs)"),
        ((1862, 1862), "1862, ff. 1201-1250", "Box 1204, 1862", "1862, MS 1999", "1862 (N1906)", "nr. 12/1862"),
        ((1862, 1862), "1862 - 70 pages", "186-1862", "862-1862", "1862-186", "1862, 187", "1862-18", "vol. 2-1862"),
        ((1985, 1985), "1985-19", "1985-20", "1985, XIVe congrès"),
        ((1950, 1999), "1950-19--"),
        (NONE, "no. 123456", "1200 items", "194", "May 194", "3 c.", "http://example.org/1943"),
        (NONE, "7e9582d9-1943-4730-a8de-8ca3785a20a3"),
    ]
)
def test_counts_references_and_cut_off_years_widen_nothing(text, expected):
    assert years(text) == expected


@cases(
    [
        ((1793, 1795), "an II-an III", "an II-III"),
        ((1794, 1794), "21 ventôse an II (11 mars 1794)", "9 thermidor an II", "an II (1794)", "1794 (an II)"),
        ((1794, 1794), "an III (6 vendémiaire-29 frimaire)", "floréal de l'an 2", "3 pratile anno II"),
        ((1799, 1799), "18 brumaire an VIII", "10 nivôse an VIII"),
        ((1800, 1800), "11 nivôse an VIII"),
        ((1791, 1795), "3 mai 1791-26 germinal an III", "[1791-an III]"),
        ((1882, 1883), "1300 AH", "A.H. 1300", "1300 de l'Hégire", "١٣٠٠ هـ", "12 Rajab 1300"),
        ((1883, 1883), "1300 AH [1883]", "1300 H. (1883)", "1300 [1883]", "1883/1300", "1300 = 1883", "Ramadan 1883"),
        (
            (1883, 1883),
            "1883 AH 1300",
            "AH 1300/AD 1883",
            "5643 [1883]",
            "Samvat 1940 (1883)",
            "Meiji 16",
            "1883 (1300)",
        ),
        ((1300, 1883), "1300-1883"),
        ((1971, 1972), "1350 SH"),
        ((1939, 1940), "3 Adar 5700", "5700 A.M."),
        ((1936, 1937), "anno XV E.F.", "XV dell'era fascista"),
        (
            (1937, 1937),
            "21 aprile 1937-XV",
            "1937, a. XV E.F.",
            "Shōwa 12",
            "昭和12年",
            "民國26年",
            "B.E. 2480",
            "พ.ศ. ๒๔๘๐",
        ),
        (NONE, "5700", "anno XV", "Samvat 1940", "1300 H.", "1500 BP"),
    ]
)
def test_other_calendars_count_only_where_sure_and_alone(text, expected):
    assert years(text) == expected


@pytest.mark.parametrize(
    ("text", "normal", "expected"),
    [
        ("wartime", "1939-09-01/1945-05-08", (1939, 1945)),
        ("wartime", "19390901/19450508", (1939, 1945)),
        ("wartime", "1945/1939", (1939, 1945)),
        ("wartime", "1939/9999", (1939, 1939)),
        ("wartime", "1939-1945", (1939, 1945)),
        ("Carolingian", "0800/0888", (800, 888)),
        ("Augustan", "-0027/0014", (-27, 14)),
        ("", "1914/18", (1914, 1918)),
        ("", "031987/041988", (1987, 1988)),
        ("ca. 1912", "1905/1920", (1905, 1920)),
        ("before 1974", "1900/1973", (1900, 1973)),
        ("1857-", "1857/1990", (1857, 1990)),
        ("1950-1960, undated", "1900/1960", (1900, 1960)),
        ("3 February 1701", "1702-02-03", (1702, 1702)),
        ("1300", "1882/1883", (1882, 1883)),
        ("copy of a deed of 1650", "1820", (1820, 1820)),
    ],
)
def test_a_plausible_normal_prevails(text, normal, expected):
    assert years(text, normal) == expected


@pytest.mark.parametrize(
    ("text", "normal", "expected"),
    [
        ("1950", "0000/9999", (1950, 1950)),
        ("1950-", "1950/2099", (1950, 1950)),
        ("1950", "0001-01-01", (1950, 1950)),
        ("undated", "0000/9999", NONE),
        ("1914-1918", "1914-1918", (1914, 1918)),
        ("Christmas 1987", "121987", (1987, 1987)),
        ("issue of 3 May 1907", "03051907", (1907, 1907)),
        ("1960-1963", "1973/1960", (1960, 1963)),
        ("1950-1990", "1950/1950", (1950, 1990)),
        ("1950-1960", "1050/1960", (1950, 1960)),
        ("ca. 1850", "1950", (1850, 1850)),
        ("18th century", "1800/1899", (1700, 1799)),
        ("May 194", "0194-05", NONE),
    ],
)
def test_an_implausible_normal_yields_to_the_text(text, normal, expected):
    assert years(text, normal) == expected


PIECES = "1 9 0 19 1850 1204 0s - / . , ( ) [ ] ? é ٣ an II x sec. c. th century late BC AH anni '20 nivôse E.F. no."


@given(st.lists(st.sampled_from([*PIECES.split(), " ", " ", " "])).map("".join), st.text("0129-/T"))
def test_no_date_raises_or_runs_backwards(text, normal):
    for date in (read_date(text), read_date(text, normal)):
        assert (date["from"] or 0) <= (date["to"] or 0) <= 2100


def test_long_repetitive_text_is_read_quickly():
    start = time.process_time()
    for piece in ("1", "1-", "early ", "mid of ", "x ", "an II ", "3 nivôse-", "1850 (", "no. 1.", "anni '20 "):
        read_date("sec. " + piece * 20_000, "1" * 20_000)
    assert time.process_time() - start < 2


@cases(
    [
        ((1912, 1912), "s.d. [vers 1912]", "vers 1912, s. d.", "Été, vers 1912", "St Ives, 1912, s.d.", "vie 1912"),
        ((1, 100), "Ier siècle"),
        ((501, 600), "VIe s.", "VIe"),
        ((1801, 1900), "XIXe siècle, vers la fin"),
    ]
)
def test_a_word_is_no_roman_century(text, expected):
    assert years(text) == expected


@cases(
    [
        ((1881, 1881), "1881 (digitized 2014)", "1881, scanned 3 May 2014", "1881 ; numérisé en 2014"),
        ((1881, 1881), "Digitised 2014-05-03; original 1881", "scanned from 1881 print"),
        (NONE, "Date digital: 2014"),
        ((1920, 1939), "1920-30s"),
    ]
)
def test_the_date_of_a_scan_adds_no_years_and_a_closing_decade_does(text, expected):
    assert years(text) == expected
