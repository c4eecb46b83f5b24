"""Harvesting against the peers, from slow providers, and from the corpus."""

import argparse
import json
from functools import partial
from importlib.metadata import version
from pathlib import Path

from aggregator import settings
from benchmarks import generated_archive
from benchmarks.common import corpus, table, workplace
from benchmarks.processes import NESTOR, Cost, harvest, medians, peer, timed

_DELAY = 0.2


def show(title: str, costs: dict[str, Cost], against: str) -> None:
    rows = [
        [name, f"{cost.seconds:.2f}", f"{cost.seconds / costs[against].seconds:.2f}", f"{cost.megabytes:.0f}"]
        for name, cost in costs.items()
    ]
    table([title, "Seconds", f"Times {against}", "Peak MB"], rows)


def against_peers(count: int, runs: int) -> None:
    with workplace(f"archive-{count}") as folder:
        generated_archive.write_archive(folder / "pages", count)
        with generated_archive.serving(folder / "pages") as url:
            works = {
                name: partial(peer, name=name, source=url, expected=count) for name in ("floor", "scythe", "sickle")
            }
            works["nestor --no-index"] = lambda home: harvest(home, {"p": url}, "--no-index", added=count)
            works["nestor"] = lambda home: harvest(home, {"p": url}, added=count)
            show(f"{count:,} records", medians(works, runs), "sickle")


def with_uuids(count: int, runs: int) -> None:
    """Identifiers in no order make a page's commit touch pages all over the database's indexes."""
    with workplace(f"uuids-{count}") as folder:
        generated_archive.write_archive(folder, count, uuids=True)
        with generated_archive.serving(folder) as url:
            works = {
                "sickle": partial(peer, name="sickle", source=url, expected=count),
                "nestor --no-index": partial(_side_by_side, 1, url, count),
            }
            show(f"{count:,} records named by UUIDs", medians(works, runs), "sickle")


def slow_providers(count: int, runs: int) -> None:
    """Twenty providers with full pages would send 50,000 records a second, so theirs are smaller."""
    for page_size, pages, providers in (
        (generated_archive.PAGE, count // generated_archive.PAGE, [1]),
        (100, 100, [1, 20]),
    ):
        size = page_size * pages
        with workplace(f"slow-{page_size}-{pages}") as folder:
            generated_archive.write_archive(folder, size, page_size=page_size)
            with generated_archive.serving(folder, delay=_DELAY) as url:
                works = {f"{n} at once": partial(_side_by_side, n, url, size) for n in providers}
                costs = {"the delays": Cost(pages * _DELAY, 0)} | medians(works, runs)
        show(f"{pages} pages of {page_size}, each delayed by {_DELAY} s", costs, "the delays")


def _side_by_side(providers: int, url: str, size: int, home: Path) -> Cost:
    return harvest(home, {f"p{n}": url for n in range(providers)}, "--no-index", added=size)


def finding_aids(runs: int) -> None:
    def store(home: Path) -> Cost:
        settings.add_provider(home, "corpus", {"source": str(corpus()), "include_internal": True})
        cost = timed([NESTOR, "harvest", "--no-index", "--json"], home)
        assert json.loads(cost.output)[0]["added"]
        return cost

    show("The corpus", medians({"lxml": partial(peer, name="parse", source=corpus()), "nestor": store}, runs), "lxml")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100_000)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    print(", ".join(f"{name} {version(name)}" for name in ("sickle", "oaipmh-scythe", "httpx", "lxml")), end="\n\n")
    against_peers(options.records, options.runs)
    with_uuids(options.records, options.runs)
    finding_aids(options.runs)
    slow_providers(options.records, options.runs)


if __name__ == "__main__":
    main()
