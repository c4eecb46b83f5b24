"""The share of the corpus's dates whose text alone is understood, and how often that agrees with `normal`."""

import re
from collections import Counter
from contextlib import suppress

from benchmarks.common import corpus, table
from harvester.errors import UnreadableError
from harvester.formats.fields import line
from harvester.xml.parsing import parse
from harvester.xml.repair import clean_file
from nestor import read_date


def main() -> None:
    dates = []
    for path in sorted(corpus().rglob("*.[xX][mM][lL]")):
        with suppress(UnreadableError):
            root = parse(clean_file(path.read_bytes(), Counter()))
            dates += [(line(each), each.get("normal")) for each in root.iter("{*}unitdate") if line(each)]
    kinds = {
        "all": dates,
        "with a digit": [each for each in dates if re.search(r"\d", each[0])],
        "with a year of four digits": [each for each in dates if re.search(r"(?<!\d)\d{4}(?!\d)", each[0])],
    }
    rows = [
        [kind, f"{len(each):,}", f"{sum(read_date(text)['from'] is not None for text, _ in each) / len(each):.2%}"]
        for kind, each in kinds.items()
    ]
    pairs = [(read_date(text), read_date("?", normal)) for text, normal in dates if normal]
    agree = [(a["from"], a["to"]) == (b["from"], b["to"]) for a, b in pairs if None not in (a["from"], b["from"])]
    rows.append(["whose years equal their `normal`", f"{len(agree):,}", f"{sum(agree) / len(agree):.2%}"])
    table(["Dates", "Number", "Understood"], rows)


if __name__ == "__main__":
    main()
