"""Copying a SQLite store."""

import os
import sqlite3
import uuid
from contextlib import closing, suppress
from pathlib import Path

from harvester.errors import StoreError
from harvester.system import permissions


def copy(source: Path, target: Path, *, wait: float) -> None:
    """The copy gets its name only when it is whole, and is open to nobody who cannot open the source."""
    draft = target.parent.absolute() / f".nestor-backup-{uuid.uuid4().hex}"
    try:
        permissions.create_file(draft, source.stat().st_mode | 0o600)
        with closing(sqlite3.connect(source, timeout=wait)) as connection:
            connection.execute("VACUUM INTO ?", (str(draft),))
        # A copy is made without the write-ahead log, and readers would then hold up writers.
        with closing(sqlite3.connect(draft)) as connection:
            connection.execute("PRAGMA journal_mode = WAL")
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        if target.exists() and (target.stat().st_size or not target.is_file()):
            raise StoreError(f"{target} exists already.")
        draft.replace(target)
    except (OSError, sqlite3.Error) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise StoreError(f"Cannot back up {source} to {target}: {reason}.") from error
    finally:
        for suffix in ("", "-journal", "-wal", "-shm"):
            with suppress(OSError):
                draft.with_name(draft.name + suffix).unlink()
