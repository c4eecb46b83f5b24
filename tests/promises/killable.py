"""Runs a command of a later release, which kills itself with SIGKILL just before one of its statements or commits.

    python -m tests.promises.killable PHASE NUMBER COMMAND...

A command that ends prints last, as JSON, the first words of the statements of each phase.
"""

import json
import os
import signal
import sys
import traceback

from sqlalchemy import Engine, event

from aggregator import cli
from tests.promises import later_release

#: A statement belongs to a phase if a module of this package is among its callers.
PHASES = {"migrating": "harvester.store.migrations", "mapping": "harvester.linking", "indexing": "indexer"}


def _phase():
    callers = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None)]
    return next((name for name, package in PHASES.items() if any(each.startswith(package) for each in callers)), None)


def main():
    fatal_phase, fatal_number, *command = sys.argv[1:]
    seen = {name: [] for name in PHASES}

    def count(connection, statement):
        # A transaction may be committed by a caller outside the package that did the work.
        if phase := _phase() or connection.info.get("phase"):
            if (phase, len(seen[phase])) == (fatal_phase, int(fatal_number)):
                os.kill(os.getpid(), signal.SIGKILL)
            seen[phase].append(statement.split()[0].upper())
            connection.info["phase"] = phase

    event.listen(Engine, "begin", lambda connection: connection.info.pop("phase", None))
    event.listen(Engine, "before_cursor_execute", lambda connection, _, statement, *__: count(connection, statement))
    event.listen(Engine, "commit", lambda connection: count(connection, "COMMIT"))
    later_release.pretend(setattr)
    sys.argv[1:] = command
    try:
        cli.main()
    finally:
        print(json.dumps(seen))


if __name__ == "__main__":
    main()
