"""Keeping what a home holds from the machine's other users. Earlier releases left it readable by all."""

import sqlite3
import stat
from contextlib import closing, suppress
from pathlib import Path

from aggregator.settings import file as settings_file
from harvester.store import facts
from harvester.system import permissions

_PRIVATE = ("index", ".env", "airflow", "airflow/passwords.json", "airflow/generated-password")


def close_to_others(home: Path, *, is_shared: bool) -> None:
    """The folder itself and the operator's own files stay as they are: a home may be a folder with other uses.

    `is_shared` says that the store is on a server, so that services of other users may have been reading the settings.
    """
    paths = [home / name for name in _PRIVATE]
    for path in settings_file.private_files(home):
        if is_shared:
            paths.append(path)
        else:
            permissions.close_to_others(path)
    with suppress(OSError):
        for path in home.iterdir():
            if path.suffix != ".xml" and _is_world_accessible_store(path):
                paths += [path.with_name(path.name + suffix) for suffix in ("", "-wal", "-shm", "-locks")]
    permissions.close_and_warn(paths)


def _is_world_accessible_store(path: Path) -> bool:
    """A backup can have any name, so it is known by its content."""
    with suppress(OSError, sqlite3.Error):
        mode = path.stat().st_mode
        if stat.S_ISREG(mode) and mode & stat.S_IRWXO:
            with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as connection:
                return bool(connection.execute("SELECT 1 FROM facts WHERE name = ?", [facts.STORE_ID]).fetchone())
    return False
