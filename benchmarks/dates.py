"""How often the years read from a date's text, or inferred from a title, are those that the archivist gave."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from benchmarks.common import corpus, table
from harvester.errors import UnreadableError
from harvester.formats.fields import line
from harvester.formats.title_dates import date_in_title
from harvester.xml.parsing import Element, parse
from harvester.xml.repair import clean_file
from nestor import read_date

# What is left out is decided by these patterns, and never by the reader that is measured.
_ISO_DAY = re.compile(r"\s*(\d{4})(?:-\d\d?(?:-\d\d?)?|\d\d|\d{4})?(?:T[\d:.+Z-]*)?\s*")
_NUMERAL = re.compile(r"\d|\b[IVX]+(?:e|ème)?\b")
_BARE_YEARS = re.compile(r"(\d{4})(?:-(\d{4}))?")

Years = tuple[int, int]


def years(text: str, normal: str | None = None) -> Years | None:
    date = read_date(text, normal)
    return None if date["from"] is None or date["to"] is None else (date["from"], date["to"])


def normal_years(normal: str) -> list[int]:
    """In the order given. None of them if `normal` is malformed or has a placeholder."""
    matches = [_ISO_DAY.fullmatch(part) for part in normal.split("/")]
    found = [int(match[1]) for match in matches if match and 0 < int(match[1]) <= 2100]
    return found if len(found) == len(matches) else []


def reason_to_leave_out(text: str, given: list[int]) -> str | None:
    if not _NUMERAL.search(text):
        return 'The text has no numeral, as in "Sans date"'
    if given[0] > given[-1]:
        return "`normal` is at fault: it runs backwards"
    bare = _BARE_YEARS.fullmatch(text)
    if bare and sorted([int(bare[1]), int(bare[2] or bare[1])]) != [given[0], given[-1]]:
        return "`normal` is at fault: the text is just YYYY or YYYY-YYYY, and `normal` has other years"
    return None


def outcome_of_text(text: str, given: list[int]) -> str:
    ours = years(text)
    if ours is None:
        return "No year"
    return "The same first and last year" if ours == (min(given), max(given)) else "Other years"


def outcome_of_title(inferred: Years, own: Years) -> str:
    if inferred == own:
        return "The same first and last year"
    return "Years that overlap" if max(inferred[0], own[0]) <= min(inferred[1], own[1]) else "Other years"


def title_outcomes(root: Element) -> Iterator[str]:
    """For the units that have a date of their own outside their title, as if they had none."""
    for did in root.iter("{*}did"):
        title = did.find("{*}unittitle")
        if title is None or title.find(".//{*}unitdate") is not None:
            continue
        own = [year for date in did.iterfind("{*}unitdate") for year in years(line(date), date.get("normal")) or ()]
        if own and (inferred := years(date_in_title(line(title)) or "")):
            yield outcome_of_title(inferred, (min(own), max(own)))


def shares(heading: str, counts: Counter[str]) -> None:
    rows = [[outcome, f"{count:,}", f"{count / counts.total():.1%}"] for outcome, count in counts.most_common()]
    table([heading.format(counts.total()), "Number", "Share"], rows)


def main() -> None:
    dates: list[tuple[str, list[int]]] = []
    titles: Counter[str] = Counter()
    for path in sorted(corpus().rglob("*.[xX][mM][lL]")):
        with suppress(UnreadableError):
            root = parse(clean_file(path.read_bytes(), Counter()))
            dates += [(line(each), normal_years(each.get("normal", ""))) for each in root.iter("{*}unitdate")]
            titles.update(title_outcomes(root))
    pairs = [(text, given, reason_to_leave_out(text, given)) for text, given in dates if text and given]
    left_out = Counter(reason for _, _, reason in pairs if reason)
    table(
        [f"Left out, of {len(pairs):,} dates with a text and a well-formed `normal`", "Number"], left_out.most_common()
    )
    shares("Of the other {:,}, the text gives", Counter(outcome_of_text(*pair[:2]) for pair in pairs if not pair[2]))
    shares("Of {:,} dated units whose title gives a date, that has", titles)


if __name__ == "__main__":
    main()
