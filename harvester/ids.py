"""Making ids for new nodes. Once made, an id is kept by recognising its node, and never made again."""

from collections.abc import Container
from hashlib import blake2b
from itertools import count

_LENGTH = 20
# A finding aid's ids begin alike, which keeps them together in the database's indexes.
_SHARED = 8


def mint(*names: str, within: str = "", taken: Container[str] = ()) -> str:
    """Twenty hex digits that depend only on the names, so that a fresh harvest gives the same ids again."""
    start = within[:_SHARED]
    seed = "\0".join((within, *names)).encode()
    for attempt in count():
        salted = seed + b"\0%d" % attempt if attempt else seed
        node_id = start + blake2b(salted, digest_size=(_LENGTH - len(start)) // 2).hexdigest()
        if node_id not in taken:
            break
    return node_id
