"""The stages, as the command line and the DAGs both call them: harvest, link, index."""

import logging
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue

from aggregator import settings as settings_file
from aggregator.errors import UsageError
from aggregator.services import Services, provider_lock
from aggregator.sources import provider_of, secret_headers
from harvester import harvesting, linking
from harvester.errors import BusyError, StoreError
from harvester.garbage import collect_garbage_seldom, keep_freed_memory
from harvester.provider import Provider, Request
from harvester.report import Progress, Report, no_progress
from harvester.store import providers, runs
from indexer import indexing
from nestor import NestorError

log = logging.getLogger(__name__)

# Long enough to outlast someone who only looks whether the lock is held.
_LOCK_PATIENCE = 1.0


@dataclass
class Run:
    """One provider's way through the stages. Another process finds it again by its label."""

    #: None if the run could not even be recorded.
    key: int | None
    report: Report


class Pipeline:
    """A stage puts its failures into the run's report, and does not raise them."""

    def __init__(self, services: Services, *, watch: Callable[[str], Progress] = lambda name: no_progress) -> None:
        """`watch` gives the listener to the progress of a provider, or with "" of the index."""
        collect_garbage_seldom()
        keep_freed_memory()
        self._services = services
        self.settings = services.settings
        self._watch = watch
        #: Set this to make every harvest end after its current page.
        self.stop = threading.Event()

    def run(self, names: Sequence[str], request: Request | None = None, *, index: bool = True) -> list[Report]:
        """Harvest and link these providers side by side, then index."""
        waiting: SimpleQueue[str] = SimpleQueue()
        for name in dict.fromkeys(names):
            if name not in self.settings.broken:
                self.settings.provider(name)
            waiting.put(name)
        with self._services.store.write() as connection:
            for name in names:
                if name in self.settings.providers:
                    providers.register(connection, name)
        done: dict[str, Run] = {}

        def work() -> None:
            with suppress(Empty):
                while not self.stop.is_set():
                    name = waiting.get_nowait()
                    done[name] = self.harvest(name, request)
                    self.link(done[name])

        # Daemons, so that Ctrl-C need not wait for a provider that is slow to answer.
        threads = [threading.Thread(target=work, daemon=True) for _ in names[: self.settings.parallel]]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        finished = [done[name] for name in dict.fromkeys(names) if name in done]
        if index:
            self.index(finished)
        return [run.report for run in finished]

    def harvest(
        self,
        name: str,
        request: Request | None = None,
        *,
        label: str | None = None,
        secrets: Callable[[], Mapping[str, str]] | None = None,
        patience: float = _LOCK_PATIENCE,
    ) -> Run:
        """Fetch what changed into the store.

        A second call with the same `label` is another try of the same run: it resumes, and its counts add up.
        `secrets` gives headers to use in place of those from the environment.
        """
        request = request or Request()
        run = self.find(name, label) if label else Run(None, Report(name))
        if run.key is not None:
            request = replace(request, resume=True)
        store = self._services.store
        with self._stage("harvest", [run]):
            own = self.settings.provider(name)
            with store.lock(provider_lock(name), patience=patience):
                with store.write() as connection:
                    run.key = runs.start(connection, run.report, label=label, key=run.key)
                provider = provider_of(self.settings, name, own, secrets() if secrets else secret_headers(own))
                watch = self._watch(name)
                harvesting.harvest(
                    store, provider, request, run.report, run_key=run.key, progress=watch, stop=self.stop
                )
        return run

    def link(self, run: Run) -> None:
        """Link what arrived, even if the harvest was incomplete."""
        if run.key is not None:
            name = run.report.provider
            with self._stage("link", [run]), self._services.store.lock(provider_lock(name)):
                linking.link(self._services.store, self._provider(name), run.report, progress=self._watch(name))

    def index(self, finished: Sequence[Run]) -> None:
        """Index all that is pending, and credit these runs with their providers' share."""
        with self._stage("index", finished, then=" All that was harvested is stored, and the next run will index it."):
            written = indexing.index(self._services.store, self._services.engine, progress=self._watch(""))
            for run in finished:
                run.report.indexed += written[run.report.provider]

    def find(self, name: str, label: str) -> Run:
        """The run with this label, as far as it has got, or a blank one."""
        with self._services.store.read() as connection:
            stored = runs.labelled(connection, name, label)
        if stored and stored.finished_at is None:
            stored.report.fail("The harvest was cut off.", logged=False)
        return Run(stored.key, stored.report) if stored else Run(None, Report(name))

    def refresh(self, *, relink: bool = False, rebuild: bool = False) -> Counter[str]:
        """With no harvest: link again what is due, or with `relink` all, then index. This one raises."""
        store = self._services.store
        with store.read() as connection:
            states = providers.every(connection)
        for name in self.settings.providers.keys() & states.keys():
            provider = self._provider(name)
            if relink or linking.is_due(states[name], provider):
                # A run under way links what it brings.
                with suppress(BusyError), store.lock(provider_lock(name), patience=_LOCK_PATIENCE):
                    linking.link(store, provider, Report(name), again=relink, progress=self._watch(name))
        return indexing.index(store, self._services.engine, rebuild=rebuild, progress=self._watch(""))

    def remove(self, name: str) -> None:
        """Take a provider out of the settings and the store. The next indexing follows suit."""
        store = self._services.store
        with store.lock(provider_lock(name), patience=_LOCK_PATIENCE):
            # Settings first: if they cannot be written, nothing is lost.
            if name in self.settings.providers or name in self.settings.broken:
                settings_file.remove_provider(self.settings.home, name)
            with store.write() as connection:
                providers.remove(connection, name)

    def _provider(self, name: str) -> Provider:
        return provider_of(self.settings, name, self.settings.provider(name))

    @contextmanager
    def _stage(self, name: str, affected: Sequence[Run], *, then: str = "") -> Iterator[None]:
        """One provider's failure, even a fault of ours, never stops the others."""
        for run in affected:
            run.report.begin(name)
        try:
            yield
        except Exception as error:
            message = str(error) if isinstance(error, NestorError) else f"Unexpected {error!r}."
            log.debug("The stage failed here:", exc_info=True)
            for n, run in enumerate(affected):
                run.report.fail(message + then, logged=n == 0, is_lasting=isinstance(error, UsageError))
        for run in affected:
            if run.key is not None:
                try:
                    with self._services.store.write() as connection:
                        runs.save(connection, run.key, run.report)
                except StoreError as error:
                    run.report.fail(str(error))
