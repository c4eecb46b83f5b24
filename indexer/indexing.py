"""The index stage: making an engine show what the store holds."""

import logging
import math
import uuid
from collections import Counter
from collections.abc import Iterator

from harvester.report import Progress, no_progress
from harvester.store import Store, Tree, facts, nodes, pending
from harvester.store.sql import chunks
from indexer.documents import VERSION, Document, Documents, Removal
from indexer.engine import Engine, Label
from indexer.errors import EngineError

log = logging.getLogger(__name__)

LOCK = "the index"
_SERIALS = (facts.INDEX_SERIAL, facts.INDEX_SERIAL_BEGUN)
_COMMIT_SIZE = 50_000
_READ_SIZE = 2000


def index(
    store: Store, engine: Engine, *, rebuild: bool = False, patience: float = math.inf, progress: Progress = no_progress
) -> Counter[str]:
    """Index what is pending, and say how many documents of each provider that took.

    An index that is missing, of another generation or version, or short of documents is built anew.
    """
    with store.lock(LOCK, patience=patience):
        indexer = _Indexer(store, engine, progress)
        label = engine.label()
        if rebuild or not is_current(store, label):
            if label and label.store != expected_label(store).store:
                log.warning("The index at %s was made from another store, and is replaced.", engine.location)
            indexer.rebuild()
        indexer.catch_up()
        if indexer.has_drifted():
            log.warning("The index does not hold as many documents as the store has nodes, and is built anew.")
            indexer.rebuild()
        return indexer.written


def ensure_searchable(store: Store, engine: Engine, *, patience: float = math.inf) -> None:
    """Fill an index that is lost or outdated. Unlike `index`, this never replaces another store's."""
    label, expected = engine.label(), expected_label(store)
    if label and label.store != expected.store:
        raise EngineError(
            f"The index at {engine.location} was made from another store: `nestor index` would replace it."
        )
    if not is_current(store, label):
        log.info("Filling the index from the store.")
        index(store, engine, patience=patience)


def expected_label(store: Store) -> Label:
    with store.read() as connection:
        generation = facts.get(connection, facts.INDEX_GENERATION)
        return Label(facts.get(connection, facts.STORE_ID) or "", generation or "", VERSION)


def is_current(store: Store, label: Label | None) -> bool:
    """Whether the index with this label lacks only what is pending."""
    with store.read() as connection:
        ended, begun = (int(facts.get(connection, name) or 0) for name in _SERIALS)
    return label is not None and label == expected_label(store) and ended <= label.serial <= begun


def all_documents(store: Store) -> Iterator[Document]:
    """Read in many short views, since one long one would keep the database from tidying up."""
    after = 0
    while True:
        with store.read() as connection:
            batch, after = Tree(connection).scan(after=after, limit=_READ_SIZE)
        if not batch:
            return
        yield from map(Documents().make, batch)


class _Indexer:
    def __init__(self, store: Store, engine: Engine, progress: Progress) -> None:
        self._store, self._engine, self._progress = store, engine, progress
        self.written: Counter[str] = Counter()
        self._done = self._total = 0

    def rebuild(self) -> None:
        label = Label(expected_label(self._store).store, uuid.uuid4().hex, VERSION)
        with self._store.write() as connection:
            pending.claim_all(connection)
            self._done, self._total = 0, nodes.count(connection)
        self.written.clear()
        self._engine.rebuild(label, self._counted(all_documents(self._store)))
        with self._store.write() as connection:
            facts.put(connection, facts.INDEX_GENERATION, label.generation)
            for name in _SERIALS:
                facts.put(connection, name, "0")
            pending.remove_claimed(connection)

    def catch_up(self) -> None:
        with self._store.read() as connection:
            self._done, self._total = 0, sum(pending.counts(connection).values())
        # What comes in meanwhile is left to the run that brings it, or this one might never end.
        while self._done < self._total:
            with self._store.write() as connection:
                claimed = pending.claim(connection, limit=_COMMIT_SIZE)
                serial = int(facts.get(connection, facts.INDEX_SERIAL_BEGUN) or 0) + 1
                facts.put(connection, facts.INDEX_SERIAL_BEGUN, str(serial))
            if not claimed:
                return
            self._engine.update(self._changes(list(claimed)), serial=serial)
            with self._store.write() as connection:
                facts.put(connection, facts.INDEX_SERIAL, str(serial))
                pending.remove_claimed(connection)
            self.written.update(claimed.values())

    def has_drifted(self) -> bool:
        """Whether documents were lost or added behind our back."""
        with self._store.read() as connection:
            return not pending.counts(connection) and nodes.count(connection) != self._engine.count()

    def _changes(self, ids: list[str]) -> Iterator[Document | Removal]:
        for batch in chunks(ids, _READ_SIZE):
            with self._store.read() as connection:
                found = Tree(connection).nodes(batch)
            yield from map(Documents().make, found)
            yield from map(Removal, set(batch).difference(node.id for node in found))
            self._done += len(batch)
            self._progress("index", self._done, self._total)

    def _counted(self, documents: Iterator[Document]) -> Iterator[Document]:
        for batch in chunks(documents, _READ_SIZE):
            yield from batch
            self.written.update(document.node.provider for document in batch)
            self._done += len(batch)
            self._progress("index", self._done, self._total)
