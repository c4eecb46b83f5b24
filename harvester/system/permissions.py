"""Keeping files from the machine's other users. What the group may do is left to the umask and to the operator."""

import logging
import os
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

log = logging.getLogger(__name__)

FILE_MODE = 0o660
_FOLDER_MODE = 0o770


def create_file(path: Path, mode: int = FILE_MODE) -> None:
    """An empty file, which others can at no moment open. Raises `FileExistsError` if there is one."""
    os.close(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode & FILE_MODE))


def create_folder(path: Path) -> None:
    """One that is there already is left as it is."""
    path.mkdir(_FOLDER_MODE, parents=True, exist_ok=True)


def close_to_others(path: Path) -> bool:
    """A file, or a folder with all that it holds. What is missing, another user's or read-only is left alone.

    Says whether it was changed.
    """
    is_changed = False
    with suppress(OSError):
        found = path.stat()
        if found.st_uid == os.geteuid() and found.st_mode & stat.S_IRWXO:
            path.chmod(stat.S_IMODE(found.st_mode) & ~stat.S_IRWXO)
            is_changed = True
            if stat.S_ISDIR(found.st_mode):
                close_contents(path)
    return is_changed


def close_and_warn(paths: Iterable[Path]) -> None:
    """A service that runs as another user may have been reading these, so the operator has to know."""
    if closed := [str(path) for path in paths if close_to_others(path)]:
        log.warning(
            "Closed to other users (chmod o-rwx): %s. If a service runs as another user, give it access "
            "through a group that it is in, with `chgrp -R GROUP` and `chmod -R g+rwX`.",
            ", ".join(closed),
        )


def close_contents(folder: Path) -> None:
    for path in folder.iterdir():
        if not path.is_symlink():
            close_to_others(path)
