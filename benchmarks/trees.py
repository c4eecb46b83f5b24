"""Questions about the tree, against parsing the finding aid to answer them by XPath."""

import random
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from lxml import etree

from aggregator import settings
from aggregator.services import Services
from benchmarks.common import table
from benchmarks.processes import NESTOR, environment
from harvester.store import Tree


def milliseconds(work: Callable[[], object], runs: int) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times) * 1000


def measure(home: Path) -> None:
    dice = random.Random(1)
    with Services(settings.load(home, environ={})) as services:
        with services.store.read() as connection:
            tree = Tree(connection)
            roots = [branch.node for branch in tree.roots("p")]
            fonds = [[branch.node for branch in tree.walk(root)] for root in dice.sample(roots, min(5, len(roots)))]
        items = [[node.id for node in nodes if node.size == 1] for nodes in fonds]
        files = [node.id for nodes in fonds for node in nodes if len(node.ancestors) == 2]

        def ask(question: Callable[[Tree], object]) -> float:
            def with_new_view() -> None:
                with services.store.read() as connection:
                    question(Tree(connection))

            return milliseconds(with_new_view, 300)

        ours = {
            "Ancestors": ask(lambda tree: tree.node(dice.choice(dice.choice(items))).ancestors),
            "A page of 100 children": ask(lambda tree: tree.children(dice.choice(files), limit=100)),
            "Subtree count": ask(lambda tree: tree.node(dice.choice(roots).id).size),
            "Common ancestor": ask(lambda tree: tree.lowest_common_ancestor(*dice.sample(dice.choice(items), 2))),
        }
    export = [NESTOR, "export", roots[0].id, "--format", "ead"]
    aid = subprocess.run(export, env=environment(home), capture_output=True, check=True).stdout
    item = "(//*[@level='item'])"
    paths = [
        f"{item}[5000]/ancestor::*",
        f"{item}[5000]/../*[position() <= 100]",
        "count(//*[local-name() = 'c'])",
        f"{item}[5000]/ancestor::*[count(. | {item}[7000]/ancestor::*) = count({item}[7000]/ancestor::*)][1]",
    ]
    rows = []
    for (name, own), path in zip(ours.items(), paths, strict=True):
        assert etree.fromstring(aid).xpath(path)
        theirs = milliseconds(lambda path=path: etree.fromstring(aid).xpath(path), 5)
        rows.append([name, f"{own:.2f}", f"{theirs:.0f}", f"{theirs / own:.0f}"])
    table(["Median ms", "NESTOR", f"lxml, on a fonds of {len(aid) / 2**20:.1f} MB", "Times as fast"], rows)
