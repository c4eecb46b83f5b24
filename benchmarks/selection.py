"""The algebra's selection on the corpus, from the command's start to its end."""

import json

from benchmarks.common import corpus_home, table
from benchmarks.processes import NESTOR, medians, timed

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
        command = [NESTOR, "select", "pattern.toml", "--json"]
        for name, pattern in _PATTERNS.items():
            (home / "pattern.toml").write_text(pattern)
            witnesses = json.loads(timed(command, home).output)["witnesses"]
            seconds = medians({name: lambda _: timed(command, home)}, 3)[name].seconds
            rows.append([name, f"{len(witnesses):,}", f"{seconds:.2f}"])
    table(["Two sets, under any root", "Witnesses", "Seconds"], rows)


if __name__ == "__main__":
    main()
