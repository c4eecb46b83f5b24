"""A large store: harvesting it, changing it, searching it, and walking its trees."""

import argparse
import json
import shutil
import sys
from pathlib import Path

from benchmarks import elastic, generated_archive, http_search, trees
from benchmarks.common import table, workplace
from benchmarks.processes import NESTOR, harvest, medians, timed


def megabytes(*paths: Path) -> float:
    return sum(each.stat().st_size for path in paths for each in [path, *path.rglob("*")]) / 2**20


def fill(folder: Path, count: int) -> list[object]:
    home = folder / "home"
    shutil.rmtree(home, ignore_errors=True)
    generated_archive.write_archive(folder / "pages", count)
    with generated_archive.serving(folder / "pages") as url:
        first = harvest(home, {"p": url}, added=count)
        second = timed([NESTOR, "harvest", "--json"], home)
    if json.loads(second.output)[0]["changed"] != generated_archive.CHANGES:
        sys.exit(f"The second run did not bring the changes: {second.output}")
    return [
        f"{count:,}",
        f"{first.seconds:.1f}",
        f"{first.seconds / count * 1e6:.0f}",
        f"{first.megabytes:.0f}",
        f"{second.seconds:.2f} s, {second.seconds / first.seconds:.1%}",
        f"{megabytes(home / 'nestor.db'):.0f}",
        f"{megabytes(home / 'index'):.0f}",
    ]


def start_up(home: Path) -> None:
    query = " ".join(generated_archive.vocabulary()[0][100:102])
    works = {
        "nestor --help": lambda _: timed([NESTOR, "--help"], home),
        "nestor search": lambda _: timed([NESTOR, "search", query], home),
    }
    table(["Start to end", "Seconds"], [[name, f"{cost.seconds:.2f}"] for name, cost in medians(works, 7).items()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=1_000_000)
    count = parser.parse_args().records
    with workplace(f"archive-{count // 10}") as small, workplace(f"archive-{count}") as large:
        headings = ["Records", "Seconds", "µs a record", "Peak MB", "Run with 100 changes", "Store MB", "Index MB"]
        table(headings, [fill(small, count // 10), fill(large, count)])
        start_up(large / "home")
        trees.measure(large / "home")
        http_search.latency(large / "home")
        http_search.under_load(large / "home", small / "pages")
        elastic.measure(small / "home", large / "home")


if __name__ == "__main__":
    main()
