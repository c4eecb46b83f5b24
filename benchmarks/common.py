"""What the benchmarks share."""

import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from aggregator import settings
from aggregator.pipeline import Pipeline
from aggregator.services import Services

ROOT = Path(__file__).parents[1]


def corpus() -> Path:
    folder = Path(os.environ.get("NESTOR_TEST_CORPUS") or ROOT.parent / "shared" / "corpus") / "ead"
    if not folder.is_dir():
        sys.exit(f"The corpus is not in {folder}: NESTOR_TEST_CORPUS says where it is.")
    return folder


@contextmanager
def workplace(name: str) -> Iterator[Path]:
    """A temporary folder, or with NESTOR_BENCH_KEEP one below that, whose data later runs use again."""
    if kept := os.environ.get("NESTOR_BENCH_KEEP"):
        Path(kept, name).mkdir(parents=True, exist_ok=True)
        yield Path(kept, name)
    else:
        with tempfile.TemporaryDirectory(prefix="nestor-bench-") as folder:
            yield Path(folder)


@contextmanager
def corpus_home() -> Iterator[Services]:
    with workplace("corpus") as home:
        if not (home / settings.FILE_NAME).exists():
            settings.add_provider(home, "corpus", {"source": str(corpus()), "include_internal": True})
        with Services(settings.load(home, environ={})) as services:
            Pipeline(services).run(["corpus"])
            yield services


def table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """In Markdown, as the docs have it."""
    for row in [headings, ["---"] * len(headings), *rows]:
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)
