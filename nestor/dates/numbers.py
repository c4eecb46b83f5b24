"""Years in figures, and the numbers that only look like them."""

import re
from collections.abc import Iterator

from nestor.dates import words
from nestor.dates.spans import AFTER_CHRIST, BEFORE_CHRIST, LAST_CUT_OFF_YEAR, YEAR, Span

#: What is counted. The second kind may also follow the year that it is of, as in "1943 photographs".
_UNITS = (
    r"items?|pages?|pp?|leaves|ll|ff|fols?|folios?|sheets|pieces|pcs|copies|frames|vols?|volumes|boxes|folders|feet|ft"
    r"|[cm]m|[kmg]b|hrs|hours|uhr|cc|carte|fogli|pagine|pezzi|unita|feuillets|bl|blatt|blatter|seiten|stuck|stuks?"
    r"|stukken|bladen|blz|hojas|fojas|paginas|piezas"
)
_THINGS = r"[a-z]{3,}s|fotografie|lettere|documenti|briefe|brieven|c|s"
#: What a number, and no year, follows.
REFERENCE = (
    r"nos?|nrs?|nn|num|numbers?|numero|nummer|box(?:es)?|folders?|items?|reels?|rolls?|vols?|pages?|pp|ff|fols?|folios?"
    r"|mss?|inv|ref|acc|id|lot|neg|cat|sign?|cod|cc|busta|fasc|prot|cote|carton|boite|liasse|bl|blatt|bd|karton|doos"
    r"|caja|legajo|leg|exp|expediente"
)
_SCANNED = (
    r"digiti[sz](?:ed|ation)|scanned|date digital|accessioned|accessed|numeris(?:ee?s?|ation)|digitalizzat[oaie]"
    r"|digitalisiert|gescannt|gedigitaliseerd|digitalizad[oa]s?"
)
_NOISE = re.compile(
    r"\b(?:https?://|www\.|ark:|urn:|doi:|hdl:)\S+|\b[0-9a-f]{8}-[0-9a-f-]{27}"
    rf"|\b(?:{_SCANNED})\b(?:(?!from|original)[^;()\[\]]){{0,20}}?(?<!\d){YEAR}(?:[-/]\d+)*"
    r"|(?:t|\b)\d\d?:\d\d(?::\d\d(?:\.\d+)?(?: ?[+-](?:0\d|1[0-4]):?[034][05](?!\d))?)?"
    rf"|(?:\b(?:{REFERENCE})(?:\.:?|:)? ?|(?<![a-z.])[fnp]\. ?|# ?)\d+[rv]?(?:\.\d+)*(?:-\d{{1,3}}(?!\d))?"
    r"(?:(?<=\d{3}) ?(?:-|a|to) ?\d+|(?<=\d{3}[rv])-\d+)?"
    # In German, "1850 ff." is that year and the following.
    rf"|(?<![\d/.-])(?!^{YEAR} ?ff)\d+ ?(?:{_UNITS})\b(?!\.? ?\d)|(?<=\d \()\d+ (?:{_THINGS})\.?(?=\))"
    # A call number, such as "N1906" or "MS-1850", but not "c1981" or "FY1968".
    r"|\b(?!(?:ca?|p|fy|a[dhm]?|be|um|in|to|de|en|et|al|au|mi|[ivx]+)-?\d)(?:[a-z]{1,2}|[a-z]{2}-)\d{4,}(?:[-./]\d+)*"
)
_ERA = re.compile(
    rf"(?<!\d)(?:(\d{{1,4}}) ?- ?)?(\d{{1,4}}) ?(?:({BEFORE_CHRIST})|{AFTER_CHRIST})"
    r"|\ba\.? ?d\.? ?(\d{1,3})(?: ?- ?(\d{1,3}))?(?!\d)"
)
_UNKNOWN_DIGITS = re.compile(
    r"(?<!\d)(?<!\d{4}-(?=\d\d--\d))(?:(1\d|20)(?:--|-\?|\.\.|\?\?|xx|uu|__)|((?:1\d|20)\d)(?:[-?xu_]|\.(?=\])))(?!\w)"
)
_DAY_AND_MONTH = r"(?:0[1-9]|[12]\d|3[01]){2}"
_YEARS = re.compile(
    rf"(?<!\d)(?:(?P<early>0?[1-9]\d\d) ?- ?(?={YEAR}(?!\d)))?(?:(?P<year>{YEAR})"
    r"(?:[-/.]\d\d?[-/.]\d\d?(?!\d)|(?:0\d|1[0-2])[0-3]\d(?!\d)|0?(?P<joined>(?:1\d|20)\d\d)(?!\d)"
    r"|(?: ?(?P<mark>[-/]) ?'?(?P<short>\d\d?)(?![\d:]|[./-]\d))?(?!\d))"
    rf"|(?:{_DAY_AND_MONTH}|0[1-9]|1[0-2])(?P<last>{YEAR})(?!\d))"
)
_PLURAL = re.compile(r"'?s\b")
_MONTH_NEXT = re.compile(r"(?:er|th|st|nd|rd|o|\.)? ?(?:de |of )?([^\W\d_]{3,})(\.?,? \d{4})?")
_EARLY_YEARS = re.compile(r"\W*(?:(?:c|ca|circa|vers|um)\W*)?0?([1-9]\d\d)(?: ?[-/] ?0?([1-9]\d\d))?\W*")


def read_noise(text: str) -> Iterator[Span]:
    """Addresses, times of day, counts, reference numbers, and the date of a scan."""
    for match in _NOISE.finditer(text):
        before = text[max(match.start() - 12, 0) : match.start()].replace(".", "").split()
        is_year_of_month = before and before[-1] in words.MONTHS and re.match(rf"{YEAR} ", match[0])
        if not is_year_of_month:
            yield Span(*match.span(), None)


def read_christian_era(text: str) -> Iterator[Span]:
    """Years that are marked BC or AD, which may have fewer than four digits."""
    for match in _ERA.finditer(text):
        years = [int(year) for year in match.group(1, 2, 4, 5) if year]
        if match[3]:
            yield Span(*match.span(), (-max(years), -min(years)))
        elif min(years) > 0 and max(years) < 1000:
            yield Span(*match.span(), (min(years), max(years)))


def read_unknown_digits(text: str) -> Iterator[Span]:
    """Such as "18--" and "186?"."""
    for match in _UNKNOWN_DIGITS.finditer(text):
        known = match[1] or match[2]
        yield Span(*match.span(), (int(known.ljust(4, "0")), int(known.ljust(4, "9"))))


def read_years(text: str) -> Iterator[Span]:
    if match := _EARLY_YEARS.fullmatch(text):
        first, last = int(match[1]), int(match[2] or match[1])
        if LAST_CUT_OFF_YEAR < first <= last:
            yield Span(*match.span(), (first, last))
    for match in _YEARS.finditer(text):
        first = last = int(match["year"] or match["last"])
        end = match.end()
        if match["joined"]:
            # Two years that lost their hyphen, or else a day and a month before a year.
            last = int(match["joined"])
            first = first if 0 <= last - first < 90 else last
        elif match["short"] and not _is_day(match):
            last = _short_end(first, match["short"], match["mark"], is_alone=match[0] == text)
            if last > first and last % 10 == 0 and _PLURAL.match(text, end):
                last += 9
        elif match["short"]:
            end = match.end("year")
        if match["early"] and not _is_cut_off(int(match["early"]), first):
            first = int(match["early"])
        yield Span(match.start(), end, (first, last))


def _is_cut_off(start: int, end: int) -> bool:
    """Whether the three digits that begin a range have lost a fourth, as in "195-1960" and "950-1960"."""
    return start <= LAST_CUT_OFF_YEAR or 0 <= end - (1000 + start) < 60


def _is_day(match: re.Match[str]) -> bool:
    """Whether the number after a year begins the next date, as in "1903-24 June 1904"."""
    after = _MONTH_NEXT.match(match.string, match.end())
    if not after or int(match["short"]) > 31:
        return False
    # Any word before a year may be a month, in a language that is not known here.
    return after[1] in words.MONTHS or (bool(after[2]) and after[1] not in words.JOINERS | words.CIRCA | {"bulk"})


def _short_end(year: int, digits: str, mark: str, *, is_alone: bool) -> int:
    """The last year of "1914-18", or the same year where the digits are a month or a cut-off year."""
    step = 10 if len(digits) == 1 else 100
    end = year - year % step + int(digits)
    if step == 100 and 1 <= int(digits) <= 12 and mark == "-":
        # "1906-07" is two years, but "2006-07" by itself is more often ISO 8601.
        return end if end == year + 1 and not (is_alone and year >= 2000) else year
    if end >= year:
        return end
    is_cut_off = int(digits) in (year // 100, year // 100 + 1)
    is_near = end + step - year <= (40 if int(digits) > 12 else 3 if step == 100 else 1)
    return end + step if is_near and not is_cut_off else year
