"""One list of records, however many requests and of whatever kind the provider makes that take."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import chain

from harvester.errors import OaiError, RejectedError, SourceError
from harvester.harvesting.get_record import belongs
from harvester.harvesting.listing.one_by_one import RecordFetcher
from harvester.harvesting.listing.parts import FINAL_ERRORS, Cursor, OpenPages, PartPage, SplitList
from harvester.harvesting.listing.set_list import SetList
from harvester.harvesting.listing.ways import working_ways
from harvester.harvesting.memory import PLAIN, Memory, Way
from harvester.oai import Client, Page, Record
from harvester.oai.client import ListVerb, Parse, Selection
from harvester.oai.responses import Describe

LISTS_BY_SET = "The provider lists only by set, so records that are in no set cannot be harvested."
_SAMPLED_PAGES = 4
_SAMPLED_PARTS = 200


@dataclass
class Lister:
    """The plain way is always asked first, once, so that a provider that has been mended is noticed."""

    client: Client
    memory: Memory
    sets: SetList
    #: The provider's earliest datestamp, as it says itself.
    earliest: datetime | None = None
    #: The sets that the provider may answer with all of its records, so that the headers have to decide.
    unknown_sets: set[str] = field(default_factory=set)

    def way(self, selection: Selection) -> Way:
        """The way that this list has had to be read in."""
        return self.memory.learned.ways.get(_name(selection), PLAIN)

    @contextmanager
    def pages(
        self,
        selection: Selection,
        *,
        token: str | None = None,
        unseen: Callable[[list[Record]], list[Record]] = list,
        describe: Describe | None = None,
        parse: Parse | None = None,
    ) -> Iterator[Iterator[Page]]:
        """The records, from the start or from the token of a page. The last page of a whole list has no token.

        Parts overlap, and `unseen` picks the records from them that are still wanted. With `parse`, pages are fetched
        ahead, as in `Client.pages_ahead`.
        """

        def ahead(part: Selection, token: str | None, is_trial: bool) -> AbstractContextManager[Iterator[Page]]:
            assert parse
            return self.client.pages_ahead(part, token=token, describe=describe, parse=parse, is_trial=is_trial)

        def completed(pages: Iterable[Page]) -> Iterator[Page]:
            for page in self._within_set(selection, pages):
                if not isinstance(page, PartPage):
                    yield page
                elif (page := replace(page, records=unseen(page.records))).cursor.way.one_by_one:
                    yield from fetcher.pages(page)
                else:
                    yield page

        fetcher = RecordFetcher(self.client, selection.prefix)
        with closing(self._list(selection, token, ahead if parse else self._opener("ListRecords"))) as listed:
            try:
                yield completed(listed)
            except (KeyboardInterrupt, SystemExit) as end:
                # Told so, the list does not wait for the page that is under way.
                listed.throw(end)

    def headers(self, selection: Selection) -> Iterator[Page]:
        """The same list from ListIdentifiers."""
        way = self.way(selection)._replace(one_by_one=True)
        if way.by_set or way.by_dates:
            return self._within_set(selection, self._split(way, self._opener("ListIdentifiers")).pages(selection))
        return self._within_set(selection, self.client.pages("ListIdentifiers", selection))

    def first_page(self, selection: Selection) -> Page | None:
        """The first page that has more than tombstones, as the provider sent it, and so perhaps with headers only."""
        with closing(self._list(selection, None, self._opener("ListRecords"))) as pages:
            return next((page for page in pages if any(not each.header.deleted for each in page.records)), None)

    def sample(self, selection: Selection, size: int) -> Iterator[Page]:
        """The first few pages, without tombstones, until they hold about so many records."""
        filled = 0
        with self.pages(selection) as pages:
            for _, page in zip(range(_SAMPLED_PARTS), pages, strict=False):
                filled += bool(page.records) or not isinstance(page, PartPage)
                yield (page := replace(page, records=[each for each in page.records if not each.header.deleted]))
                size -= len(page.records)
                if size <= 0 or filled == _SAMPLED_PAGES:
                    return

    def _list(self, selection: Selection, token: str | None, open_records: OpenPages) -> Generator[Page, None, None]:
        if token and (cursor := Cursor.from_token(token)):
            yield from self._split(cursor.way, open_records).pages(selection, cursor)
            return
        known = self.memory.learned.ways.get(_name(selection))
        outcome: Page | SourceError
        with open_records(selection, token, known not in (None, PLAIN)) as pages:
            try:
                first = next(pages)
            except SourceError as failure:
                if token or isinstance(failure, FINAL_ERRORS):
                    raise
                outcome = failure
            else:
                if token or first.records or first.token:
                    if not (token or selection.since or selection.until):
                        self._remember(selection, PLAIN)
                    yield first
                    del first
                    yield from pages
                    return
                # That is also how some providers reject a list.
                outcome = first
        yield from self._other_way(selection, open_records, known, outcome)

    def _other_way(
        self, selection: Selection, open_records: OpenPages, known: Way | None, outcome: Page | SourceError
    ) -> Iterator[Page]:
        """`outcome` is what the plain way gave: an empty page, or an error."""
        error = outcome if isinstance(outcome, SourceError) else None
        remembered = [known] if known and known != PLAIN else []
        for way in chain(remembered, working_ways(self.client, selection, self.sets, error, known)):
            pages = self._split(way, open_records).pages(selection)
            try:
                first = next(pages)
            except SourceError as failure:
                if isinstance(failure, FINAL_ERRORS) or (way == known and not isinstance(failure, RejectedError)):
                    raise
                # Once another way has been needed, an empty answer to the plain one proves nothing.
                outcome = failure if way == known else outcome
                continue
            with closing(pages):
                self._remember(selection, way)
                yield first
                yield from pages
            return
        if isinstance(outcome, SourceError):
            raise _with_advice(outcome, selection)
        yield outcome

    def _split(self, way: Way, open_records: OpenPages) -> SplitList:
        open_pages = self._opener("ListIdentifiers") if way.one_by_one else open_records
        return SplitList(self.client, open_pages, way, self.sets, self.earliest)

    def _opener(self, verb: ListVerb) -> OpenPages:
        return lambda part, token, is_trial: nullcontext(self.client.pages(verb, part, token=token, is_trial=is_trial))

    def _remember(self, selection: Selection, way: Way) -> None:
        self.memory.learned.ways[_name(selection)] = way
        self.memory.save()

    def _within_set(self, selection: Selection, pages: Iterable[Page]) -> Iterator[Page]:
        for page in pages:
            if selection.set_spec in self.unknown_sets:
                kept = [each for each in page.records if _may_belong(each, selection.set_spec)]
                page = replace(page, records=kept, announced_size=None)
            yield page


def _name(selection: Selection) -> str:
    return f"{selection.prefix} {selection.set_spec or ''}"


def _may_belong(record: Record, set_spec: str | None) -> bool:
    """Tombstones and broken records may have lost their sets."""
    header = record.header
    return belongs(header, set_spec) or header.deleted or (bool(record.fault) and not header.set_specs)


def _with_advice(error: SourceError, selection: Selection) -> SourceError:
    if isinstance(error, OaiError) and "cannotDisseminateFormat" in error.codes:
        advice = (
            f"Replace {selection.prefix!r} in the setting `prefix` or `second_prefix` with a format that it offers."
        )
        return OaiError(f"{error} {advice}", error.codes)
    if not isinstance(error, RejectedError) or selection.set_spec or "--set" in str(error):
        return error
    return RejectedError(f"{error} If it lists only by set, name one with `--set`, or the setting `sets`.")
