"""Keeping files from the machine's other users. What the group may do is left to the umask and to the operator."""

import os
import stat
from contextlib import suppress
from pathlib import Path

FILE_MODE = 0o660
_FOLDER_MODE = 0o770


def create_file(path: Path, mode: int = FILE_MODE) -> None:
    """An empty file, which others can at no moment open. Raises `FileExistsError` if there is one."""
    os.close(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode & FILE_MODE))


def create_folder(path: Path) -> None:
    """One that is there already is left as it is."""
    path.mkdir(_FOLDER_MODE, parents=True, exist_ok=True)


def close_to_others(path: Path) -> None:
    """A file, or a folder with all that it holds. What is missing, another user's or read-only is left alone."""
    with suppress(OSError):
        found = path.stat()
        if found.st_uid == os.geteuid() and found.st_mode & stat.S_IRWXO:
            path.chmod(stat.S_IMODE(found.st_mode) & ~stat.S_IRWXO)
            if stat.S_ISDIR(found.st_mode):
                close_contents(path)


def close_contents(folder: Path) -> None:
    for path in folder.iterdir():
        if not path.is_symlink():
            close_to_others(path)
