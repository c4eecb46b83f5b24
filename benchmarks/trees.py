"""How long the store takes to answer questions about a tree."""

import random
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from aggregator import settings
from aggregator.services import Services
from benchmarks.common import table
from harvester.store import Tree


def milliseconds(work: Callable[[], object], runs: int) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times) * 1000


def measure(home: Path) -> None:
    rng = random.Random(1)
    with Services(settings.load(home, environ={})) as services:
        with services.store.read() as connection:
            tree = Tree(connection)
            roots = [branch.node for branch in tree.roots("p")]
            fonds = [[branch.node for branch in tree.walk(root)] for root in rng.sample(roots, min(5, len(roots)))]
        items = [[node.id for node in nodes if node.size == 1] for nodes in fonds]
        files = [node.id for nodes in fonds for node in nodes if len(node.ancestors) == 2]

        def ask(question: Callable[[Tree], object]) -> float:
            def with_new_view() -> None:
                with services.store.read() as connection:
                    question(Tree(connection))

            return milliseconds(with_new_view, 300)

        medians = {
            "Ancestors": ask(lambda tree: tree.node(rng.choice(rng.choice(items))).ancestors),
            "A page of 100 children": ask(lambda tree: tree.children(rng.choice(files), limit=100)),
            "Subtree count": ask(lambda tree: tree.node(rng.choice(roots).id).size),
            "Common ancestor": ask(lambda tree: tree.lowest_common_ancestor(*rng.sample(rng.choice(items), 2))),
        }
    table(["Question", "Median ms"], [[name, f"{ms:.2f}"] for name, ms in medians.items()])
