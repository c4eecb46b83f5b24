"""A later release's `nestor index`, which kills itself with SIGKILL just before one of its statements or commits."""

import json
import os
import signal
import traceback

from sqlalchemy import Engine, event

from tests.promises import later_release
from tests.support.home import Home

#: A statement belongs to a phase if a module of this package is among its callers.
PHASES = {"migrating": "harvester.store.migrations", "mapping": "harvester.linking", "indexing": "indexer"}
LOG = "statements.json"


def _phase():
    callers = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None)]
    return next((name for name, package in PHASES.items() if any(each.startswith(package) for each in callers)), None)


def upgrade(folder, variables, fatal_phase, fatal_number):
    """Call it in a process of its own. If it ends, it leaves the first words of each phase's statements in `LOG`."""
    seen = {name: [] for name in PHASES}

    def count(connection, statement):
        # A transaction may be committed by a caller outside the package that did the work.
        if phase := _phase() or connection.info.get("phase"):
            if (phase, len(seen[phase])) == (fatal_phase, fatal_number):
                os.kill(os.getpid(), signal.SIGKILL)
            seen[phase].append(statement.split()[0].upper())
            connection.info["phase"] = phase

    event.listen(Engine, "begin", lambda connection: connection.info.pop("phase", None))
    event.listen(Engine, "before_cursor_execute", lambda connection, _, statement, *__: count(connection, statement))
    event.listen(Engine, "commit", lambda connection: count(connection, "COMMIT"))
    later_release.pretend(setattr)
    Home(folder, variables).ok("index")
    (folder / LOG).write_text(json.dumps(seen))
