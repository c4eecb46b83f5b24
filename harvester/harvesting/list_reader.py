"""Reading one list to its end: resuming it, starting it again, and making up for what it leaves out."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from harvester.config import limits
from harvester.errors import EndlessListError, OaiError, RefusedError, SourceError
from harvester.formats.batches import describe_early
from harvester.harvesting.context import HarvestContext
from harvester.harvesting.get_record import fetch_skipped
from harvester.harvesting.listing import Lister, PartPage
from harvester.oai import Page, Record
from harvester.oai.client import Selection
from harvester.oai.responses import Describe
from harvester.store import lists
from harvester.store.lists import ListState
from harvester.system.workers import WorkerPool

# A list shows the provider as it was at its start. A list resumed later than this is read again afterwards.
_STALE_AFTER = timedelta(minutes=10)


class ListReader:
    """Reads one list once, which is called a round. The list's state is committed with every page."""

    def __init__(self, context: HarvestContext, lister: Lister, state: ListState) -> None:
        self._context = context
        self._lister = lister
        self._client = lister.client
        self.state = state
        #: Whether the list may have left records out, so that absence from it proves nothing.
        self.is_unsure = False
        #: Whether the list was resumed long after it began.
        self.is_stale = False
        self._announced: int | None = None

    @property
    def is_full(self) -> bool:
        return self.state.since is None

    @property
    def is_by_set(self) -> bool:
        """Whether the provider gives this list only set by set, and so without the records that are in no set."""
        return self._lister.way(self._selection()).by_set

    def read(self) -> None:
        """Raises `SourceError` if the list is incomplete. The next run then goes on from its last page."""
        state = self.state
        request = self._context.request
        wants_fresh_start = request.full and not (request.resume and self.is_full)
        if wants_fresh_start or not state.is_open or not state.started:
            self._begin(self._since())
        is_completed = False
        if state.started and not state.token:
            # An earlier run read the last page and was cut off before it could close the round.
            self.is_stale = True
        else:
            try:
                self._follow()
            except (RefusedError, OaiError, EndlessListError):
                raise
            except SourceError as error:
                self._fetch_one_by_one(error)
                is_completed = True
        if not is_completed and (state.is_doubtful or (self._announced or 0) > state.received):
            self._double_check()
        self.is_unsure |= self.is_by_set

    def read_window(self) -> None:
        """Fetch the dates or the set that the run asks for. The checkpoint and any token stay as they are."""
        request, state = self._context.request, self.state
        if not state.is_open:
            state.round += 1
        selection = Selection(state.prefix, request.set_spec or state.set_spec, request.since, request.until)
        with self._pages(selection, None, describe_early) as pages:
            for page in pages:
                self._store_page(page)

    def close(self, *, absences_checked: bool) -> None:
        """Move the checkpoint, now that all that the round showed has been dealt with."""
        state = self.state
        state.checkpoint, state.is_open, state.token = state.started, False, None
        with self._context.store.write() as connection:
            if self.is_full:
                # While absences are held back, every run must be full, or the next would report success.
                is_reconciled = absences_checked or not lists.has_absences(connection, state)
                state.reconciled_at = datetime.now(UTC) if is_reconciled else None
            lists.save(connection, state)

    def _since(self) -> datetime | None:
        state, provider = self.state, self._context.provider
        if self._context.request.full or not state.checkpoint or not state.reconciled_at:
            return None
        return None if provider.is_reconcile_due(state.reconciled_at) else state.checkpoint - provider.overlap

    def _begin(self, since: datetime | None) -> None:
        state = self.state
        state.round += 1
        state.is_open, state.since, state.started, state.token = True, since, None, None
        state.received, state.is_doubtful = 0, False
        self.is_stale = False

    def _selection(self) -> Selection:
        return Selection(self.state.prefix, self.state.set_spec, self.state.since)

    @contextmanager
    def _pages(self, selection: Selection, token: str | None, describe: Describe | None) -> Iterator[Iterator[Page]]:
        """Worker processes parse the pages, and map their records while they have them parsed."""
        # A part that is fetched beside an unfinished round must bring also what that round has shown.
        unseen = list if self._context.request.is_partial and self.state.is_open else self._unseen
        with (
            WorkerPool.shared() as pool,
            self._lister.pages(
                selection, token=token, unseen=unseen, describe=describe, parse=pool.submit_in_two_steps
            ) as pages,
        ):
            yield pages

    def _unseen(self, listed: list[Record]) -> list[Record]:
        """Those that this round has not shown yet, or only as a tombstone in another set."""
        with self._context.store.read() as connection:
            shown = lists.shown_in_round(connection, self.state, [each.header.identifier for each in listed])
        return [
            each
            for each in listed
            if each.header.identifier not in shown or (shown[each.header.identifier] and not each.header.deleted)
        ]

    def _follow(self) -> None:
        state = self.state
        restarts = 0
        while True:
            is_resumed, received = state.token is not None, state.received
            try:
                # A list that is read to reconcile brings little that is new.
                describe = None if self.is_full and state.checkpoint else describe_early
                with self._pages(self._selection(), state.token, describe) as pages:
                    if self._follow_pages(pages):
                        return
                self._context.report.warn("The provider's clock has gone back, so everything is listed again.")
                self._begin(None)
            except RefusedError:
                raise
            except SourceError as error:
                # An expired token is refused in many ways, so a stored token that brings nothing is dropped.
                is_refused = isinstance(error, OaiError) and state.token is not None
                is_expired = is_resumed and state.received == received
                if not (is_refused or is_expired) or restarts == limits.RESTARTS:
                    raise
                restarts += 1
                self._context.report.warn(f"{error} Starting the list again.")
                self._begin(state.since)

    def _follow_pages(self, pages: Iterator[Page]) -> bool:
        """False if the checkpoint lies in the provider's future."""
        state = self.state
        is_resuming = state.token is not None
        repeating = 0
        for page in pages:
            if state.started is None:
                if state.since and state.since > page.date:
                    return False
                state.started = page.date
            elif not page.records and not page.token and not isinstance(page, PartPage):
                # An expired token can be answered as if the list had ended.
                state.is_doubtful = True
            state.is_doubtful |= isinstance(page, PartPage) and page.is_doubtful
            if is_resuming:
                self.is_stale, is_resuming = page.date - state.started > _STALE_AFTER, False
            state.token = page.token
            self._announced = page.announced_size or self._announced
            repeats = self._store_page(page)
            if page.records:
                repeating = repeating + 1 if repeats >= len(page.records) else 0
            if repeating >= limits.REPEATING_PAGES and page.token:
                raise EndlessListError(f"The list from {self._client.url} does not end: it repeats its records.")
        return True

    def _store_page(self, page: Page) -> int:
        state = self.state
        if state.since and not self._context.request.is_partial:
            day_before = (state.since - timedelta(days=1)).date().isoformat()
            if any("1" <= record.header.datestamp[:10] < day_before for record in page.records):
                self._context.report.warn("The provider sent records from before the date asked for.")
        repeats = self._context.store_batch(state, page.records)
        self._context.report.repairs += page.repairs
        self._context.progress("harvest", state.received, self._announced)
        return repeats

    def _fetch_one_by_one(self, error: SourceError) -> None:
        """A page that fails every time may hold one bad record. Fetch the other records one by one."""
        if self._lister.way(self._selection()).one_by_one:
            raise error
        try:
            self._fetch_skipped()
        except SourceError:
            raise error from None
        self._context.report.warn(f"{error} The remaining records were fetched one by one.")

    def _fetch_skipped(self) -> int:
        return fetch_skipped(self._context, self._client, self.state, self._lister.headers(self._selection()))

    def _double_check(self) -> None:
        received = self.state.received
        try:
            fetched = self._fetch_skipped()
        except RefusedError:
            raise
        except SourceError:
            self.is_unsure, fetched = True, 0
        if fetched:
            self._context.report.warn(f"The list skipped {fetched:,} records, which were fetched one by one.")
        elif (self._announced or 0) > received:
            self.is_unsure = True
            self._context.report.warn(f"The list announced {self._announced:,} records and gave {received:,}.")
