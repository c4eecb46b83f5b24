"""Imported by the server that forks for `mishaps.in_own_process`, so that each process starts with this done."""

from importlib import import_module

import typer.main

from aggregator import cli
from harvester.oai import certificates
from tests.support import caches

# A command imports these only when it runs.
for name in (
    *("aggregator.api", "aggregator.cli.output", "aggregator.pipeline", "harvester.store.migrations"),
    *("indexer.elastic", "indexer.embedded", "httpcore", "filelock"),
):
    import_module(name)
caches.install()
typer.main.get_command(cli.app)
certificates.authorities(None)
