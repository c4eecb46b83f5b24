"""The kept list of what is offered to users and their programs.

    python -m tests.promises.offered             # adds what today's code offers
    python -m tests.promises.offered RELEASE     # adds what that release offered

Lines are only ever added. A subject whose parameters have grown gets a second line, and both must hold.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.promises import signatures
from tests.support.needs import ROOT
from tests.support.released import RELEASES, unpack

LIST = Path(__file__).with_name("offered.txt")
HEADING = "# What is offered, and must keep working. `python -m tests.promises.offered` adds to it. Remove nothing.\n"
#: Surveyed apart, since Airflow is an extra.
PARTS = ("core", "airflow")


def part_of(line):
    return "airflow" if line.startswith(("dag", "python dags", "python aggregator.airflow")) else "core"


def read(path=LIST):
    return {line for line in path.read_text("utf-8").splitlines() if line and not line.startswith("#")}


def add(lines, path=LIST):
    """Gives those that were new."""
    listed = read(path) if path.exists() else set()
    path.write_text(HEADING + "".join(f"{line}\n" for line in sorted(listed | lines)), "utf-8")
    return lines - listed


def survey(code, part, listed=()):
    """The lines that hold of the code in this folder. The Python names among `listed` are looked up too."""
    with tempfile.TemporaryDirectory() as folder:
        # Today's tests come first on the path, and then the code that they look at.
        Path(folder, "tests").symlink_to(ROOT / "tests")
        Path(folder, "listed").write_text("\n".join(each for each in listed if part_of(each) == part), "utf-8")
        environment = {name: value for name, value in os.environ.items() if not name.startswith(("NESTOR_", "AIRFLOW"))}
        environment |= {"PYTHONPATH": str(code), "NESTOR_HOME": f"{folder}/home", "AIRFLOW_HOME": f"{folder}/airflow"}
        command = [sys.executable, "-m", "tests.promises.survey", part, "listed", "found"]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return {each for each in read(Path(folder, "found")) if part_of(each) == part}


def broken(listed, found):
    """A sentence for each listed line that does not hold any more."""
    present = dict(map(signatures.split, found))
    # A JSON key that was only ever seen as null has no type to keep.
    present |= {line.rpartition(" is ")[0]: None for line in found if line.startswith("json ")}
    sentences = set()
    for subject, old in map(signatures.split, listed):
        if subject not in present:
            sentences.add(f"{subject}: gone")
        elif old:
            faults = present[subject].faults(old) if present[subject] else ["it cannot be called"]
            sentences.update(f"{subject}: {fault}" for fault in faults)
    return sorted(sentences)


def main():
    parser = argparse.ArgumentParser(description="Add what is newly offered to the kept list. Nothing is removed.")
    parser.add_argument("release", nargs="?", choices=RELEASES, help="default: today's code")
    release = parser.parse_args().release
    with tempfile.TemporaryDirectory() as folder:
        code = unpack(release, Path(folder)) if release else ROOT
        new = add(set().union(*(survey(code, part) for part in PARTS)))
    print(f"Added {len(new):,} lines to {LIST.relative_to(ROOT)}.")


if __name__ == "__main__":
    main()
