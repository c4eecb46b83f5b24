"""The interface that both engines keep. tests/index/test_engine_contract.py is its definition."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, Self

from indexer.clauses import Clause
from indexer.documents import Document, Removal

#: Entered around each step that changes an index. It raises if the writer may not go on.
Guard = Callable[[], AbstractContextManager[object]]


@dataclass(frozen=True)
class Label:
    """What an index says of itself."""

    #: The store that it was filled from.
    store: str
    #: New with every rebuild.
    generation: str
    #: `documents.VERSION` when it was built.
    version: int
    #: Raised by every update, so that a store or an index restored from a backup is noticed.
    serial: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Matches:
    total: int
    ids: list[str]
    #: For each keyword field asked for, its most frequent values among all matches, with their counts.
    facets: dict[str, list[tuple[str, int]]] = field(default_factory=dict)


class Engine(ABC):
    """Every method raises `EngineError` when the engine fails. There is one writer at a time."""

    #: For messages. It holds no secret.
    location: str
    #: Whether other stores can reach the same index, as on a server.
    is_shared = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def label(self) -> Label | None:
        """That of the index in use, or None if there is none that can be read."""

    @abstractmethod
    def rebuild(self, label: Label, documents: Iterable[Document], *, guard: Guard = nullcontext) -> None:
        """Fill a new index, and swap it in only when it is whole. Until then the old one answers."""

    @abstractmethod
    def update(
        self, changes: Iterable[Document | Removal], *, serial: int | None = None, guard: Guard = nullcontext
    ) -> None:
        """On return, all of them are on disk and can be searched. Giving them again does no harm."""

    @abstractmethod
    def find_damage(self) -> str | None:
        """What is wrong with the index in use, if there is one. This may read all of it, and wants no writer."""

    @abstractmethod
    def search(
        self,
        clause: Clause,
        *,
        limit: int,
        offset: int = 0,
        sort: str | None = None,
        facets: Mapping[str, int] | None = None,
    ) -> Matches:
        """Best first: by score times the document's prior, then by its `tie`. Or rising by the field `sort`.

        `facets` says how many values of which keyword fields to count.
        """

    @abstractmethod
    def count(self) -> int: ...

    @abstractmethod
    def digests(self) -> Iterator[tuple[str, int]]:
        """Every document's id and digest, in any order."""


def top_values(buckets: Iterable[Mapping[str, Any]], size: int) -> list[tuple[str, int]]:
    """From the buckets of a terms aggregation, which both engines write alike."""
    counted = [(str(bucket["key"]), int(bucket["doc_count"])) for bucket in buckets]
    return sorted(counted, key=lambda pair: (-pair[1], pair[0]))[:size]
