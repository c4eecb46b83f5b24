"""Making ids for new nodes. Once made, an id is kept by recognising its node, and never made again."""

from collections.abc import Container
from functools import lru_cache
from hashlib import blake2b

_LENGTH = 20
# A finding aid's ids begin alike, which keeps them together in the database's indexes.
_SHARED = 8


def mint(*names: str, within: str = "", taken: Container[str] = ()) -> str:
    """Twenty hex digits that depend only on the names, so that a fresh harvest gives the same ids again."""
    return _first_free(start_within(within), "\0".join((within, *names)).encode(), taken)


def start_within(top_id: str) -> str:
    """How the ids that are made within a finding aid begin."""
    return top_id[:_SHARED]


def for_record(provider: str, identifier: str, *, taken: Container[str] = ()) -> str:
    """Identifiers that differ only at their end mostly arrive together, so their ids begin alike too."""
    return _first_free(_start(provider, identifier[:-3]), f"{provider}\0record\0{identifier}".encode(), taken)


@lru_cache(maxsize=1024)
def _start(provider: str, stem: str) -> str:
    return blake2b(f"{provider}\0{stem}".encode(), digest_size=2).hexdigest()


def _first_free(start: str, seed: bytes, taken: Container[str]) -> str:
    salted, attempt = seed, 0
    while (node_id := start + blake2b(salted, digest_size=(_LENGTH - len(start)) // 2).hexdigest()) in taken:
        attempt += 1
        salted = seed + b"\0%d" % attempt
    return node_id
