"""Extreme trees, each at half and at full size. Linear time gives a ratio of 2 at most."""

import random
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from benchmarks import generated_archive
from benchmarks.common import table, workplace
from benchmarks.processes import harvest, medians
from nestor import Hierarchy, insm

#: Writes a source of some size into a folder, and gives it with its number of records.
Shape = Callable[[Path, int], AbstractContextManager[tuple[object, int]]]


def component(rng: random.Random, note_words: int) -> str:
    """Without its end tag."""
    title, year = generated_archive.phrase(rng, 4), rng.randrange(1700, 2000)
    did = f"<did><unittitle>{title}</unittitle><unitdate>{year}</unitdate></did>"
    return f'<c level="file">{did}<scopecontent><p>{generated_archive.phrase(rng, note_words)}</p></scopecontent>'


def write_aid(path: Path, parts: Iterator[str]) -> Path:
    with path.open("w") as file:
        file.write('<ead><archdesc level="fonds"><did><unittitle>Papers</unittitle></did><dsc>')
        file.writelines(parts)
        file.write("</dsc></archdesc></ead>")
    return path


def series(count: int, size: int, note_words: int) -> Iterator[str]:
    rng = random.Random(1)
    for _ in range(count):
        yield component(rng, 5) + "".join(component(rng, note_words) + "</c>" for _ in range(size)) + "</c>"


@contextmanager
def large(folder: Path, megabytes: int) -> Iterator[tuple[object, int]]:
    """Components of 350 bytes, as the corpus has on average."""
    yield write_aid(folder / "aid.xml", series(megabytes * 1000 // 351, 1000, 30)), 1


@contextmanager
def wide(folder: Path, siblings: int) -> Iterator[tuple[object, int]]:
    yield write_aid(folder / "aid.xml", series(1, siblings, 5)), 1


@contextmanager
def deep(folder: Path, depth: int) -> Iterator[tuple[object, int]]:
    """Each level has 50 leaves."""
    rng = random.Random(1)
    levels = [component(rng, 5) + "".join(component(rng, 5) + "</c>" for _ in range(50)) for _ in range(depth - 1)]
    yield write_aid(folder / "aid.xml", iter([*levels, "</c>" * len(levels)])), 1


@contextmanager
def inverse(folder: Path, leaves: int) -> Iterator[tuple[object, int]]:
    """A fonds with series of 250 leaf divisions, and a record in every division."""
    parents: dict[str, str | None] = {"f": None}
    for n in range(leaves):
        parents |= {f"s{n // 250}": "f", f"u{n}": f"s{n // 250}"}
    names = insm.encode(Hierarchy(parents), segment=lambda division: division)
    generated_archive.write_sets(folder, {spec: division for division, specs in names.items() for spec in specs})
    rng = random.Random(1)
    records = (generated_archive.record(n, specs, rng) for n, specs in enumerate(names.values()))
    generated_archive.write_list(folder, "ListRecords", records, len(names))
    with generated_archive.serving(folder) as url:
        yield url, len(names)


def measure(shape: Shape, size: int) -> tuple[float, float]:
    with workplace(f"{shape.__name__}-{size}") as folder, shape(folder, size) as (source, count):
        cost = medians({"": lambda home: harvest(home, {"p": source}, added=count)}, 1)[""]
    return cost.seconds, cost.megabytes


def main() -> None:
    rows = []
    for name, shape, size in (
        ("INS-M with 50,000 leaf divisions", inverse, 50_000),
        ("A finding aid of 200 MB", large, 200),
        ("100,000 siblings", wide, 100_000),
        ("Depth 200", deep, 200),
    ):
        (half, _), (full, megabytes) = measure(shape, size // 2), measure(shape, size)
        rows.append([name, f"{half:.1f}", f"{full:.1f}", f"{full / half:.2f}", f"{megabytes:.0f}"])
    table(["Harvest, link and index", "Seconds at half size", "Seconds", "Ratio", "Peak MB"], rows)


if __name__ == "__main__":
    main()
