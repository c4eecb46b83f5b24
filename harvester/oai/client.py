"""The six verbs, with retries."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from functools import partial
from typing import Literal, Self, TypeVar

from harvester.config import limits
from harvester.errors import EndlessListError, OaiError, SourceError
from harvester.oai import responses
from harvester.oai.access import Access
from harvester.oai.answers import Answer, Outline, ReplyReader
from harvester.oai.messages import Identity, MetadataFormat, OaiSet, Page, Record, Reply
from harvester.oai.retrying import Retrier
from harvester.oai.static_repository import StaticRepository
from harvester.oai.transport import Transport
from harvester.system.threads import prefetched
from harvester.xml.parsing import Element

T = TypeVar("T")
ListVerb = Literal["ListRecords", "ListIdentifiers"]

#: A string must be in ISO 8601.
Datestamp = date | datetime | str | None
#: Takes a page's reader and its reply. Returns the outline at once, and the records as a future.
Parse = Callable[[Callable[[Reply], tuple[Outline, Callable[[], Page]]], Reply], tuple[Outline, Future[Page]]]

_PREFETCHED_PAGES = 2
_END_OF_DAY = time(23, 59, 59)


@dataclass(frozen=True)
class Selection:
    """The arguments of a list. `since` and `until` are inclusive."""

    prefix: str
    set_spec: str | None = None
    since: datetime | None = None
    until: datetime | None = None


#: A page's token, and the page, which may still be being parsed.
_Fetched = tuple[str | None, Future[Page]]
_Fetch = Callable[[Mapping[str, str]], _Fetched]


def _parse_now(
    read: Callable[[Reply], tuple[Outline, Callable[[], Page]]], reply: Reply
) -> tuple[Outline, Future[Page]]:
    outline, read_records = read(reply)
    page: Future[Page] = Future()
    page.set_result(read_records())
    return outline, page


def _moment(datestamp: Datestamp, time_of_day: time) -> datetime | None:
    """`time_of_day` completes a mere day."""
    if isinstance(datestamp, str):
        datestamp = datetime.fromisoformat(datestamp) if ":" in datestamp else date.fromisoformat(datestamp)
    if isinstance(datestamp, datetime):
        return datestamp.astimezone(UTC) if datestamp.tzinfo else datestamp.replace(tzinfo=UTC)
    return datetime.combine(datestamp, time_of_day, UTC) if datestamp else None


class Client:
    """One provider, for the length of a run. A request with `is_trial` may well fail, and is not retried for that.

    >>> with Client("https://archive.example/oai") as client:  # doctest: +SKIP
    ...     identifiers = [record.header.identifier for record in client.list_records("oai_dc")]
    """

    def __init__(
        self, url: str | StaticRepository, access: Access | None = None, *, stop: threading.Event | None = None
    ) -> None:
        self._access, stop = access or Access(), stop or threading.Event()
        self._transport = Transport(url, self._access, stop) if isinstance(url, str) else url
        self.url = self._transport.url
        self._retrier = Retrier(self.url, self._access, stop)
        #: Repairs made to answers other than pages of records, which carry their own.
        self.repairs: Counter[str] = Counter()
        #: Whether lists are asked for by the second, and not by the day.
        self.has_seconds = False
        self._has_accepted_dates = False
        #: The provider's time at its last answer that was no list of records. Ours until then.
        self.date = datetime.now(UTC)
        self._prefix_with_token = self._access.prefix_with_token

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._transport.close()

    def identify(self, *, is_trial: bool = False) -> Identity:
        """Also learns the granularity for later lists. Until then they use days, which all must accept."""
        identity = responses.read_identity(self._body({"verb": "Identify"}, is_trial))
        self.has_seconds = identity.has_seconds
        return identity

    def list_metadata_formats(self, identifier: str | None = None, *, is_trial: bool = False) -> list[MetadataFormat]:
        about = {"identifier": identifier} if identifier else {}
        return responses.read_formats(self._body({"verb": "ListMetadataFormats", **about}, is_trial))

    def list_sets(self, *, max_pages: int = limits.SET_PAGES, is_trial: bool = False) -> Iterator[OaiSet]:
        """Every set once. A provider without sets gives none. Raises `EndlessListError` after `max_pages`."""
        seen: set[str] = set()
        arguments = {"verb": "ListSets"}
        restarts = idle_pages = 0
        for _ in range(max_pages):
            try:
                body = self._body(arguments, is_trial)
            except OaiError as error:
                if error.codes & {"noSetHierarchy", "noRecordsMatch"}:
                    return
                if "badResumptionToken" not in error.codes or restarts == limits.RESTARTS:
                    raise
                restarts += 1
                idle_pages = -len(seen)
                arguments = {"verb": "ListSets"}
                continue
            idle_pages += 1
            for each in responses.read_sets(body):
                if each.spec not in seen:
                    seen.add(each.spec)
                    idle_pages = 0
                    yield each
            if not (token := responses.read_token(body)):
                return
            if idle_pages >= limits.REPEATING_PAGES:
                raise EndlessListError(f"{self.url} repeats its list of sets without end.")
            arguments = {"verb": "ListSets", "resumptionToken": token}
        raise EndlessListError(f"The list of sets from {self.url} does not end within {max_pages:,} pages.")

    def get_record(self, identifier: str, prefix: str, *, retries: int | None = None) -> Record:
        arguments = {"verb": "GetRecord", "identifier": identifier, "metadataPrefix": prefix}
        answer = self._ask(arguments, self._reader("GetRecord").answer, retries)
        page = responses.read_page(answer.envelope, self._body_of(answer, "GetRecord"), answer.date)
        self.repairs += page.repairs
        for record in page.records:
            if record.header.identifier == identifier:
                return record
        raise SourceError(f"{self.url} answered GetRecord for {identifier} with another record, or none.")

    def list_records(
        self, prefix: str, *, set_spec: str | None = None, from_: Datestamp = None, until: Datestamp = None
    ) -> Iterator[Record]:
        """`from_` and `until` are inclusive. A day counts whole, and a time without a zone is UTC."""
        return self._list("ListRecords", prefix, set_spec, from_, until)

    def list_identifiers(
        self, prefix: str, *, set_spec: str | None = None, from_: Datestamp = None, until: Datestamp = None
    ) -> Iterator[Record]:
        """Like `list_records`, with headers only."""
        return self._list("ListIdentifiers", prefix, set_spec, from_, until)

    def pages(
        self, verb: ListVerb, selection: Selection, *, token: str | None = None, is_trial: bool = False
    ) -> Iterator[Page]:
        """A list from its start, or from a token. Raises `EndlessListError` on one that never ends."""
        return self._checked_for_end(self._pages(_parse_now, self._reader(verb), selection, token, is_trial))

    @contextmanager
    def pages_ahead(
        self,
        selection: Selection,
        *,
        token: str | None = None,
        describe: responses.Describe | None = None,
        parse: Parse = _parse_now,
        is_trial: bool = False,
    ) -> Iterator[Iterator[Page]]:
        """Like `pages` for ListRecords, with the next pages fetched while the caller works on one.

        `describe` is called with each record's parsed metadata. `parse` decides where pages are parsed.
        """
        with prefetched(
            self._pages(parse, self._reader("ListRecords", describe), selection, token, is_trial), _PREFETCHED_PAGES
        ) as pages:
            yield self._checked_for_end(pages)

    def _list(
        self, verb: ListVerb, prefix: str, set_spec: str | None, from_: Datestamp, until: Datestamp
    ) -> Iterator[Record]:
        first, last = _moment(from_, time.min), _moment(until, _END_OF_DAY)
        has_time = (first and first.time() != time.min) or (last and last.time() != _END_OF_DAY)
        if has_time and not self.has_seconds:
            self.identify()
        for page in self.pages(verb, Selection(prefix, set_spec, first, last)):
            yield from page.records

    def _pages(
        self, parse: Parse, reader: ReplyReader, selection: Selection, token: str | None, is_trial: bool
    ) -> Iterator[Future[Page]]:
        def fetch(arguments: Mapping[str, str]) -> _Fetched:
            outline, page = self._ask(
                {"verb": reader.verb, **arguments},
                partial(parse, reader.page),
                is_trial=is_trial and "resumptionToken" not in arguments,
            )
            if outline.errors.keys() - {"noRecordsMatch"}:
                raise self._refusal(reader.verb, outline.errors)
            return outline.token, page

        token, page = self._next_page(fetch, selection, token) if token else self._first_page(fetch, selection)
        yield page
        while token:
            token, page = self._next_page(fetch, selection, token)
            yield page

    def _checked_for_end(self, pages: Iterator[Future[Page]]) -> Iterator[Page]:
        """Progress is judged by identifiers, since a token may stay the same or change on every request."""
        seen: set[int] = set()
        repeating = empty = 0
        for page in map(Future.result, pages):
            yield page
            if page.token is None:
                return
            contents = hash(frozenset(each.header.identifier for each in page.records if not each.anonymous))
            if all(record.anonymous for record in page.records):
                empty += 1
            else:
                repeating, empty = (repeating + 1 if contents in seen else 0), 0
                seen.add(contents)
            if repeating >= limits.REPEATING_PAGES or empty >= limits.EMPTY_PAGES:
                kind = f"{empty} empty pages in a row" if empty else "the same pages again and again"
                raise EndlessListError(f"The list from {self.url} does not end: it sent {kind}.")

    def _first_page(self, fetch: _Fetch, selection: Selection) -> _Fetched:
        has_dates = bool(selection.since or selection.until)
        try:
            fetched = fetch(self._arguments(selection, self.has_seconds))
        except OaiError as error:
            if not error.codes & {"badArgument", "badGranularity"} or not has_dates or self._has_accepted_dates:
                raise
            fetched = fetch(self._arguments(selection, not self.has_seconds))
            self.has_seconds = not self.has_seconds
        self._has_accepted_dates |= has_dates
        return fetched

    def _next_page(self, fetch: _Fetch, selection: Selection, token: str) -> _Fetched:
        def ask(with_prefix: bool) -> _Fetched:
            prefix = {"metadataPrefix": selection.prefix} if with_prefix else {}
            return fetch({"resumptionToken": token, **prefix})

        try:
            return ask(self._prefix_with_token)
        except OaiError as error:
            if "badArgument" not in error.codes or self._prefix_with_token:
                raise
        fetched = ask(with_prefix=True)
        self._prefix_with_token = True
        return fetched

    @staticmethod
    def _arguments(selection: Selection, has_seconds: bool) -> dict[str, str]:
        arguments = {"metadataPrefix": selection.prefix}
        if selection.set_spec:
            arguments["set"] = selection.set_spec
        for name, bound in (("from", selection.since), ("until", selection.until)):
            if bound:
                moment = bound.astimezone(UTC).replace(tzinfo=None).isoformat(timespec="seconds")
                arguments[name] = f"{moment}Z" if has_seconds else moment[:10]
        return arguments

    def _reader(self, verb: str, describe: responses.Describe | None = None) -> ReplyReader:
        return ReplyReader(self.url, verb, self._access.encoding, describe)

    def _body(self, arguments: Mapping[str, str], is_trial: bool) -> Element:
        answer = self._ask(arguments, self._reader(arguments["verb"]).answer, is_trial=is_trial)
        self.repairs += answer.envelope.repairs
        self.date = answer.date
        return self._body_of(answer, arguments["verb"])

    def _body_of(self, answer: Answer, verb: str) -> Element:
        if answer.body is None:
            raise self._refusal(verb, answer.errors)
        return answer.body

    def _refusal(self, verb: str, errors: Mapping[str, str]) -> OaiError:
        details = "; ".join(f"{code} ({text})" if text else code for code, text in errors.items())
        return OaiError(f"{self.url} answered {verb} with {details}.", frozenset(errors))

    def _ask(
        self,
        arguments: Mapping[str, str],
        read: Callable[[Reply], T],
        retries: int | None = None,
        *,
        is_trial: bool = False,
    ) -> T:
        return self._retrier.call(lambda: read(self._transport.get(arguments)), retries, is_trial=is_trial)
