"""Imported by the server that forks for `mishaps.in_own_process`, so that each process starts with this done."""

from contextlib import closing
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support import caches
from tests.support.archives import as_nsm, rossi
from tests.support.home import Home
from tests.support.provider import Provider

caches.install()
# A harvest imports what commands import only when they run, and fills the caches.
with TemporaryDirectory() as folder, closing(Provider()) as provider:
    provider.publish(*as_nsm(rossi()))
    # The index is left out, since its threads would not survive a fork.
    Home(Path(folder)).configure(source=provider).harvest("--no-index")
import_module("indexer.elastic")
import_module("indexer.embedded")
