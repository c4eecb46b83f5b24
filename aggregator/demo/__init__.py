"""The demo: three invented archives, harvested over loopback into a home of their own."""

import shlex
import tempfile
from pathlib import Path

from aggregator import settings
from aggregator.cli.nodes import print_results
from aggregator.cli.output import logging_to_stderr, say
from aggregator.demo.server import MODELS, sample_providers
from aggregator.pipeline import Pipeline
from aggregator.services import Services
from indexer.search import Search, search
from nestor import NestorError

_SEARCHES = {
    "1943": "Alone, a title like this says little:",
    "rossi letters 1943": "With words from its ancestors, it is found:",
}


def run_demo() -> None:
    home = Path(tempfile.mkdtemp(prefix="nestor-demo-"))
    with logging_to_stderr(), sample_providers() as addresses:
        for name, address in addresses.items():
            say(f"Serving {name} as {MODELS[name]} at {address}")
            settings.add_provider(home, name, {"source": address})
        # The environment is ignored, or the demo might write to a real store or index.
        with Services(settings.load(home, environ={})) as services:
            say("\n", ("$ nestor harvest", "green"))
            for report in Pipeline(services).run(list(addresses)):
                say(report.summary())
                if not report.complete:
                    raise NestorError("The demo's harvest failed.")
            for query, remark in _SEARCHES.items():
                say(f"\n{remark}\n", (f"$ nestor search {shlex.quote(query)}", "green"))
                print_results(search(services.store, services.engine, Search(query, limit=4)))
    say(f"\nTo look around: NESTOR_HOME={shlex.quote(str(home))} nestor tree")
