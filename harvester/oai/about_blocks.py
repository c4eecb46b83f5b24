"""How one NESTOR aggregator tells another a record's place among its siblings, which OAI-PMH has no word for.

It is a URN in a Dublin Core `about` block, since the protocol's schema admits no vocabulary that it lacks.
"""

import re

_URN = re.compile(rb">urn:nestor:place:(nsm|insm):(-?[0-9]{1,18})<")


def urn(model: str, position: int) -> str:
    return f"urn:nestor:place:{model}:{position}"


def model(about: bytes) -> str | None:
    return found[1].decode() if (found := _URN.search(about)) else None


def position(about: bytes) -> int | None:
    return int(found[2]) if (found := _URN.search(about)) else None
