"""Failures that the user mends by changing what they typed."""

from collections.abc import Iterable
from difflib import get_close_matches

from nestor import NestorError


class UsageError(NestorError):
    """A wrong name or argument."""


class SettingsError(UsageError):
    """A wrong key or value, in nestor.toml or in the environment."""


def nearest(wrong: object, valid: Iterable[str]) -> str:
    """The end of a sentence that names the valid word most like a wrong one."""
    return "".join(f"; the nearest is {each!r}" for each in get_close_matches(str(wrong), list(valid), 1, 0))


def not_in_settings(name: str) -> str:
    return f"It is in the store and not in the settings: put its table back, or run `nestor remove {name}`."
