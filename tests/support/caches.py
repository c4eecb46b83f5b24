"""Work that a command does once for its process. The tests run thousands of commands in one, and keep the results."""

from functools import cache, partial

import typer.main
from sqlalchemy import Dialect, create_engine
from sqlalchemy.util import LRUCache

from harvester.store import database


class _CompiledStatements(LRUCache):
    """SQLAlchemy's keys hold the engine's own dialect object. All our engines for one kind of database are alike."""

    def get(self, key, default=None):
        return super().get(_for_any_engine(key), default)

    def __setitem__(self, key, value):
        super().__setitem__(_for_any_engine(key), value)


def _for_any_engine(key):
    return tuple(each.name if isinstance(each, Dialect) else each for each in key)


@cache
def install():
    """Build the parser of the command line once, and compile each SQL statement once."""
    typer.main.get_command = cache(typer.main.get_command)
    database.create_engine = partial(create_engine, execution_options={"compiled_cache": _CompiledStatements(2000)})
