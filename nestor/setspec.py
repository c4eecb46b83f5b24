"""Helpers for OAI-PMH setSpecs, which are colon-separated paths. `nsm` and `insm` share them."""

import re
from collections.abc import Iterable, Sequence

_LEGAL_SEGMENT = re.compile(r"[A-Za-z0-9\-_.!~*'()]+")


def is_legal_segment(segment: str) -> bool:
    return _LEGAL_SEGMENT.fullmatch(segment) is not None


def without_last_segment(spec: str) -> str | None:
    """The setSpec without its last segment, or None if it has only one."""
    return spec.rpartition(":")[0] or None


def first_segment(spec: str) -> str:
    return spec.partition(":")[0]


def last_segment(spec: str) -> str:
    return spec.rpartition(":")[2]


def with_prefixes(specs: Iterable[str]) -> list[str]:
    """These setSpecs and all that they imply, each once, and each after its prefixes."""
    known: dict[str, None] = {}
    for spec in specs:
        missing = []
        step: str | None = spec
        while step is not None and step not in known:
            missing.append(step)
            step = without_last_segment(step)
        known.update(dict.fromkeys(reversed(missing)))
    return list(known)


def in_listed_order(specs: Iterable[str]) -> list[str]:
    """Like `with_prefixes`, but a setSpec that is listed keeps its place even after a longer one."""
    listed = dict.fromkeys(specs)
    implied = (spec for spec in with_prefixes(listed) if spec not in listed)
    ordered = []
    next_implied = next(implied, None)
    for spec in listed:
        while next_implied is not None and is_within(spec, next_implied):
            ordered.append(next_implied)
            next_implied = next(implied, None)
        ordered.append(spec)
    return ordered


def without_prefixes(specs: Sequence[str]) -> list[str]:
    """A header's setSpecs, in order, less repeats and those that a longer one implies."""
    if len(specs) < 2:
        return list(specs)
    implied = set(with_prefixes(prefix for spec in specs if (prefix := without_last_segment(spec))))
    return [spec for spec in dict.fromkeys(specs) if spec not in implied]


def is_within(spec: str, other: str) -> bool:
    """Whether harvesting the set `other` includes the set `spec`."""
    return spec == other or spec.startswith(other + ":")


def described_set(identifier: str, specs: Sequence[str]) -> str | None:
    """The set that a record describes, if it is a set record.

    A set record's identifier is one of its own setSpecs, bare or after `oai:host:`.
    """
    if not identifier.endswith(tuple(specs)):
        return None
    local = identifier.split(":", 2)[-1] if identifier.startswith("oai:") else identifier
    for name in (identifier, local):
        if name in specs and name in without_prefixes(specs):
            return name
    return None


def is_number(segment: str) -> bool:
    return segment.isascii() and segment.isdigit()


def numeric_sort_key(segment: str) -> tuple[int, str]:
    """A sort key for digits. It avoids `int`, which refuses very long numbers."""
    digits = segment.lstrip("0")
    return len(digits), digits
