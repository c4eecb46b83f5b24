"""Waiting for an editor that is saving nestor.toml. Many empty or move the file first, and then write it."""

import time
from collections.abc import Callable
from pathlib import Path

_POLL_SECONDS = 0.02
# What this process wrote was put in place in one step.
_own_writes: dict[Path, int] = {}


def note_own_write(path: Path) -> None:
    _own_writes[path.resolve()] = path.stat().st_mtime_ns


def read_settled(path: Path, read: Callable[[Path], str], may_be_cut: Callable[[str], bool], *, seconds: float) -> str:
    """A text that may be cut short is believed only once the file has been left alone for so many seconds."""
    deadline = time.monotonic() + seconds
    while True:
        changed = _changed_at(path)
        text = read(path)
        if not may_be_cut(text) or time.monotonic() >= deadline:
            return text
        is_settled = changed and (time.time() - changed / 1e9 > seconds or changed == _own_writes.get(path.resolve()))
        if is_settled and changed == _changed_at(path):
            return text
        time.sleep(_POLL_SECONDS)


def _changed_at(path: Path) -> int | None:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return None
