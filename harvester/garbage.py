"""The garbage collector's settings."""

import atexit
import gc
from functools import cache


@cache
def collect_garbage_seldom() -> None:
    """We make millions of short-lived objects, and Python's default costs a fifth of the time for that."""
    gc.set_threshold(50_000, 20, 20)
    # A last collection at exit would only make every command end later.
    atexit.register(gc.freeze)
