"""How often the years read from a date's text equal those of the `normal` attribute that the archivist gave it."""

from collections import Counter
from contextlib import suppress

from benchmarks.common import corpus, table
from harvester.errors import UnreadableError
from harvester.formats.fields import line
from harvester.xml.parsing import parse
from harvester.xml.repair import clean_file
from nestor import read_date


def years(text: str, normal: str | None = None) -> tuple[int, int] | None:
    date = read_date(text, normal)
    return None if date["from"] is None or date["to"] is None else (date["from"], date["to"])


def main() -> None:
    dates = []
    for path in sorted(corpus().rglob("*.[xX][mM][lL]")):
        with suppress(UnreadableError):
            root = parse(clean_file(path.read_bytes(), Counter()))
            dates += [(line(each), each.get("normal")) for each in root.iter("{*}unitdate") if line(each)]
    pairs = [(years(text), years("?", normal)) for text, normal in dates if normal]
    pairs = [(ours, theirs) for ours, theirs in pairs if theirs]
    counts = {
        "The same first and last year": sum(ours == theirs for ours, theirs in pairs),
        "Other years": sum(ours not in (None, theirs) for ours, theirs in pairs),
        "No year": sum(ours is None for ours, _ in pairs),
    }
    rows = [[outcome, f"{count:,}", f"{count / len(pairs):.1%}"] for outcome, count in counts.items()]
    table([f"Of {len(pairs):,} dates with a usable `normal`, the text gives", "Dates", "Share"], rows)
    with_years = sum(years(text) is not None for text, _ in dates)
    print(f"Of all {len(dates):,} dates, the text of {with_years / len(dates):.1%} gives some year, right or wrong.")


if __name__ == "__main__":
    main()
