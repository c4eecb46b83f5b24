"""The algebra's selection on the corpus, from the command's start to its end."""

from benchmarks.common import corpus_home, table
from benchmarks.processes import NESTOR, medians, timed
from harvester.store import Tree
from indexer.selection import PatternSelection, read_pattern

_TOP = "[sets.top]\nroot = true\n[sets.part]\n"
_PATTERNS = {
    "Top divisions that hold letters": _TOP + 'child_of = "top"\ncontains = { title = "letter*" }',
    "Divisions with letters and wills": _TOP
    + 'descendant_of = "top"\ncontains = [{ title = "letter*" }, { title = "will*" }]',
    "Files with no date": _TOP + 'descendant_of = "top"\nis = { level = "file", dated = false }',
}


def main() -> None:
    rows = []
    with corpus_home() as services:
        home = services.settings.home
        for name, pattern in _PATTERNS.items():
            (home / "pattern.toml").write_text(pattern)
            with services.store.read() as connection:
                found = PatternSelection(
                    Tree(connection), services.engine, ["corpus"], read_pattern(pattern), limit=10**6
                )
                count = sum(1 for _ in found)
            seconds = medians({name: lambda _: timed([NESTOR, "select", "pattern.toml"], home)}, 3)[name].seconds
            rows.append([name, f"{count:,}", f"{seconds:.2f}"])
    table(["Two sets, under any root", "Witnesses", "Seconds"], rows)


if __name__ == "__main__":
    main()
