"""A list that is read in parts, set by set or window by window, and that looks to its reader like any other.

Its tokens say which part comes next, so it is resumed like any other too. It ends only if every part was read.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from hashlib import blake2b
from typing import NamedTuple, Self

import orjson

from harvester.config import limits
from harvester.errors import EndlessListError, OaiError, RefusedError, RejectedError, SourceError, UnavailableError
from harvester.harvesting.get_record import with_sets
from harvester.harvesting.listing.set_list import SetList
from harvester.harvesting.listing.windows import Windows
from harvester.harvesting.memory import Way
from harvester.oai import Client, Page
from harvester.oai.client import Selection

#: Opens the pages of a selection, from a token or from its start. The flag says whether that is a trial.
OpenPages = Callable[[Selection, str | None, bool], AbstractContextManager[Iterator[Page]]]

#: No other request mends these.
FINAL_ERRORS = (RefusedError, UnavailableError, EndlessListError)
# A provider that serves this long, empty window can be asked from its end on, whatever it calls its earliest date.
_LONG_AGO = datetime(1900, 1, 1, tzinfo=UTC), datetime(1969, 12, 31, tzinfo=UTC)
_USUAL_EARLIEST = datetime(1990, 1, 1, tzinfo=UTC)
_REMEMBERED_IDENTIFIERS = 100_000


class Cursor(NamedTuple):
    """A place in a list of parts."""

    way: Way
    #: A digest of the sets that the list goes through.
    sets: str = ""
    set_spec: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    #: The provider's own token within that part.
    token: str | None = None

    def to_token(self) -> str:
        """It begins with a space, which a provider's own tokens do not."""
        return " " + orjson.dumps(list(self), default=list).decode()

    @classmethod
    def from_token(cls, token: str) -> Self | None:
        if not token.startswith(" "):
            return None
        way, sets, set_spec, since, until, own = orjson.loads(token)
        since, until = (each and datetime.fromisoformat(each) for each in (since, until))
        return cls(Way(*way), sets, set_spec, since, until, own)


@dataclass(kw_only=True)
class PartPage(Page):
    #: The place of this page itself, as `token` is that of the next.
    cursor: Cursor
    #: Whether its part may have left records out.
    is_doubtful: bool = False


class _PartNotBegunError(Exception):
    def __init__(self, cause: SourceError) -> None:
        self.cause = cause


class SplitList:
    def __init__(
        self, client: Client, open_pages: OpenPages, way: Way, sets: SetList, earliest: datetime | None
    ) -> None:
        self._client, self._open_pages, self._way, self._sets, self._earliest = client, open_pages, way, sets, earliest
        self._specs = sets_in_order(sets) if way.by_set else []
        self._start = Cursor(way, blake2b("\0".join(self._specs).encode(), digest_size=8).hexdigest())
        self._now, self._has_answered = client.date, False
        #: The first part that failed. The later ones are still read, but the next run resumes here.
        self._failed: tuple[Cursor, SourceError] | None = None
        self._failures = 0

    def pages(self, selection: Selection, cursor: Cursor | None = None) -> Generator[PartPage, None, None]:
        if cursor is None or cursor.sets != self._start.sets:
            cursor = self._start
        specs: list[str | None] = [*self._specs] if self._way.by_set else [selection.set_spec]
        if self._way.by_set and (self._sets.fault or not specs):
            self._failed = self._start, self._sets.fault or SourceError(f"{self._client.url} names no sets.")
        for spec in specs[specs.index(cursor.set_spec) if cursor.set_spec in specs else 0 :]:
            whole = replace(selection, set_spec=spec)
            if self._way.by_dates:
                yield from self._windows(whole, cursor)
            else:
                try:
                    yield from self._part(whole, cursor.token, is_trial=False)
                except _PartNotBegunError as error:
                    self._note_failure(whole, error.cause)
            cursor = self._start
        if self._failed or not self._has_answered:
            raise self._incomplete()
        yield PartPage([], None, self._now, cursor=self._start)

    def _windows(self, whole: Selection, cursor: Cursor) -> Iterator[PartPage]:
        # The windows before the first and after the last are not resumed, but read again.
        is_resumed = cursor.since is not None and cursor.since != _LONG_AGO[0]
        token = cursor.token if is_resumed and cursor.until else None
        since = cursor.since if is_resumed else whole.since
        if since is None:
            since = max(self._earliest or _USUAL_EARLIEST, _LONG_AGO[1])
            with suppress(_PartNotBegunError):
                yield from self._part(replace(whole, since=_LONG_AGO[0], until=_LONG_AGO[1]), None, is_trial=True)
                since = _LONG_AGO[1]
            since = min(since, whole.until or self._now)
        windows = Windows(since, cursor.until if is_resumed else None)
        while True:
            end = whole.until or self._now
            since, until = windows.current(end, timedelta(seconds=1) if self._client.has_seconds else timedelta(days=1))
            window, asked, token = replace(whole, since=since, until=until), token, None
            try:
                yield from self._part(window, asked, is_trial=since < until)
            except _PartNotBegunError as error:
                if windows.narrow():
                    continue
                self._note_failure(window, error.cause)
            if until >= windows.floor(end):
                break
            windows.advance()
        if not whole.until:
            # For datestamps that are ahead of the provider's clock. Not every provider takes an open end.
            with suppress(_PartNotBegunError):
                yield from self._part(replace(whole, since=until), None, is_trial=True)

    def _part(self, part: Selection, token: str | None, *, is_trial: bool) -> Iterator[PartPage]:
        """A token that is refused starts the part again, as long as each start gets further than the last."""
        furthest = 0
        while True:
            check, place = _PartCheck(self._client.url, is_resumed=bool(token)), self._place(part, token)
            try:
                with self._open_pages(part, token, is_trial) as pages:
                    for page in pages:
                        yield self._as_part(page, place, is_doubtful=check.is_doubtful_after(page))
                        place = self._place(part, page.token)
                return
            except FINAL_ERRORS:
                raise
            except SourceError as error:
                if not place.token:
                    raise _PartNotBegunError(error) from error
                if not isinstance(error, OaiError) or (not token and check.pages <= furthest):
                    raise
                furthest, token = 0 if token else check.pages, None

    def _place(self, part: Selection, token: str | None) -> Cursor:
        return self._start._replace(set_spec=part.set_spec, since=part.since, until=part.until, token=token)

    def _as_part(self, page: Page, place: Cursor, *, is_doubtful: bool) -> PartPage:
        self._now, self._has_answered, records = page.date, True, page.records
        if records:
            self._failures = 0
        if self._way.by_set and (asked := place.set_spec):
            records = [each if each.header.set_specs else with_sets(each, (asked,)) for each in records]
        following = place._replace(token=page.token)
        if self._failed:
            place = following = self._failed[0]
        size = None if self._way.by_set or self._way.by_dates else page.announced_size
        return PartPage(
            records, following.to_token(), page.date, size, page.repairs, cursor=place, is_doubtful=is_doubtful
        )

    def _note_failure(self, part: Selection, error: SourceError) -> None:
        if self._way.by_set and part.set_spec in self._sets.former and isinstance(error, RejectedError):
            return
        self._failed = self._failed or (self._place(part, None), error)
        self._failures += 1
        if self._failures >= limits.FAILED_PARTS:
            raise self._incomplete()

    def _incomplete(self) -> SourceError:
        place, error = self._failed or (self._start, RejectedError(f"{self._client.url} rejects all of its sets."))
        if not (self._way.by_set or self._way.by_dates):
            return error
        what = [f"the set {place.set_spec!r}"] if place.set_spec else []
        what += [f"{place.since:%Y-%m-%d}"] if self._way.by_dates and place.since else []
        lacking = f" So the list lacks the records of {' for '.join(what)}." if what else ""
        kind = RejectedError if isinstance(error, RejectedError) else SourceError
        return kind(f"{error}{lacking} Choose the sets that it can list with `--set`, or the setting `sets`.")


def sets_in_order(sets: SetList) -> list[str]:
    """Every set, since a set's list may leave out its subsets. Those come first, since they say more of a record."""
    return sorted({*sets.specs, *sets.former}, key=lambda spec: (-spec.count(":"), spec))


class _PartCheck:
    """Looks for repeats and omissions within one part. Between parts, repeats are no sign of anything."""

    def __init__(self, url: str, *, is_resumed: bool) -> None:
        self._url, self._is_resumed = url, is_resumed
        self._seen: set[int] = set()
        self.pages = self._received = self._announced = self._repeating = 0

    def is_doubtful_after(self, page: Page) -> bool:
        if len(self._seen) > _REMEMBERED_IDENTIFIERS:
            self._seen.clear()
        new = {hash(each.header.identifier) for each in page.records} - self._seen
        self._seen |= new
        self.pages += 1
        self._received += len(new)
        self._announced = page.announced_size or self._announced
        if page.records:
            self._repeating = 0 if new else self._repeating + 1
        if self._repeating >= limits.REPEATING_PAGES and page.token:
            raise EndlessListError(f"The list from {self._url} does not end: it repeats its records.")
        if len(new) < len(page.records):
            return True
        if page.token:
            return False
        # An expired token can be answered as if the list had ended.
        is_cut_off = not page.records and (self._is_resumed or self.pages > 1)
        return is_cut_off or (not self._is_resumed and self._received < self._announced)
