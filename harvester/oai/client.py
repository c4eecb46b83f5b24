"""The six verbs, with retries."""

import logging
import threading
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, Self

from harvester import limits
from harvester.errors import (
    EndlessListError,
    OaiError,
    PassingError,
    RefusedError,
    SourceError,
    UnreadableError,
)
from harvester.oai import responses
from harvester.oai.envelope import Envelope, NotOaiError, open_envelope
from harvester.oai.messages import Identity, MetadataFormat, OaiSet, Page, Record
from harvester.oai.transport import Access, Reply, Transport
from harvester.workers import ahead
from harvester.xml.parsing import Element, child

log = logging.getLogger(__name__)

ListVerb = Literal["ListRecords", "ListIdentifiers"]


@dataclass(frozen=True)
class Selection:
    """The arguments of a list. `since` and `until` are inclusive."""

    prefix: str
    set_spec: str | None = None
    since: datetime | None = None
    until: datetime | None = None


@dataclass(frozen=True)
class _Answer:
    envelope: Envelope
    #: The element named after the verb. It is absent where the answer is an error.
    body: "Element | None"
    errors: dict[str, str]
    date: datetime


class Client:
    """One provider, for the length of a run.

    >>> with Client("https://archive.example/oai") as client:  # doctest: +SKIP
    ...     identifiers = [record.header.identifier for record in client.list_records("oai_dc")]
    """

    def __init__(self, url: str, access: Access | None = None, *, stop: threading.Event | None = None) -> None:
        self._access = access or Access()
        self._transport = Transport(url, self._access, stop or threading.Event())
        self.url = self._transport.url
        #: Repairs made to answers other than pages of records, which carry their own.
        self.repairs: Counter[str] = Counter()
        self._has_seconds = False
        self._prefix_with_token = self._access.prefix_with_token

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._transport.close()

    def identify(self) -> Identity:
        """Also learns the granularity for later lists. Until then they use days, which all must accept."""
        identity = responses.read_identity(self._body({"verb": "Identify"}))
        self._has_seconds = identity.has_seconds
        return identity

    def list_metadata_formats(self, identifier: str | None = None) -> list[MetadataFormat]:
        about = {"identifier": identifier} if identifier else {}
        return responses.read_formats(self._body({"verb": "ListMetadataFormats", **about}))

    def list_sets(self) -> Iterator[OaiSet]:
        """Every set once, from all pages. A provider without sets gives none."""
        seen: set[str] = set()
        arguments = {"verb": "ListSets"}
        restarts = idle_pages = 0
        while True:
            try:
                body = self._body(arguments)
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

    def get_record(self, identifier: str, prefix: str, *, retries: int | None = None) -> Record:
        arguments = {"verb": "GetRecord", "identifier": identifier, "metadataPrefix": prefix}
        answer = self._ask(arguments, retries)
        page = responses.read_page(answer.envelope, self._body_of(answer, "GetRecord"), answer.date)
        self.repairs += page.repairs
        for record in page.records:
            if record.header.identifier == identifier:
                return record
        raise SourceError(f"{self.url} answered GetRecord for {identifier} with another record, or none.")

    def list_records(self, prefix: str, *, set_spec: str | None = None) -> Iterator[Record]:
        for page in self.pages("ListRecords", Selection(prefix, set_spec)):
            yield from page.records

    def list_identifiers(self, prefix: str, *, set_spec: str | None = None) -> Iterator[Record]:
        for page in self.pages("ListIdentifiers", Selection(prefix, set_spec)):
            yield from page.records

    def pages(self, verb: ListVerb, selection: Selection, *, token: str | None = None) -> Iterator[Page]:
        """A list from its start, or from a token. Raises `EndlessListError` on one that never ends."""
        return self._read(self._answers(verb, selection, token))

    @contextmanager
    def pages_ahead(self, selection: Selection, *, token: str | None = None) -> Iterator[Iterator[Page]]:
        """The same for ListRecords, with each page fetched and parsed while the caller works on the one before."""
        with ahead(self._answers("ListRecords", selection, token)) as answers:
            yield self._read(answers)

    def _answers(self, verb: ListVerb, selection: Selection, token: str | None) -> Iterator[_Answer]:
        answer = self._next_page(verb, selection, token) if token else self._first_page(verb, selection)
        while answer.body is not None and (token := responses.read_list_token(answer.envelope, answer.body)):
            yield answer
            answer = self._next_page(verb, selection, token)
        yield answer

    def _read(self, answers: Iterator[_Answer]) -> Iterator[Page]:
        """Progress is judged by identifiers, since a token may stay the same or change on every request."""
        seen: set[int] = set()
        repeating = empty = 0
        for answer in answers:
            if answer.body is None:
                page = Page([], None, answer.date)
            else:
                page = responses.read_page(answer.envelope, answer.body, answer.date)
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

    def _first_page(self, verb: ListVerb, selection: Selection) -> _Answer:
        try:
            return self._page(self._arguments(verb, selection, self._has_seconds))
        except OaiError as error:
            if not error.codes & {"badArgument", "badGranularity"} or not (selection.since or selection.until):
                raise
        page = self._page(self._arguments(verb, selection, not self._has_seconds))
        self._has_seconds = not self._has_seconds
        return page

    def _next_page(self, verb: ListVerb, selection: Selection, token: str) -> _Answer:
        def ask(with_prefix: bool) -> _Answer:
            prefix = {"metadataPrefix": selection.prefix} if with_prefix else {}
            return self._page({"verb": verb, "resumptionToken": token, **prefix})

        try:
            return ask(self._prefix_with_token)
        except OaiError as error:
            if "badArgument" not in error.codes or self._prefix_with_token:
                raise
        page = ask(with_prefix=True)
        self._prefix_with_token = True
        return page

    @staticmethod
    def _arguments(verb: ListVerb, selection: Selection, has_seconds: bool) -> dict[str, str]:
        arguments = {"verb": verb, "metadataPrefix": selection.prefix}
        if selection.set_spec:
            arguments["set"] = selection.set_spec
        for name, date in (("from", selection.since), ("until", selection.until)):
            if date:
                moment = date.astimezone(UTC).replace(tzinfo=None).isoformat(timespec="seconds")
                arguments[name] = f"{moment}Z" if has_seconds else moment[:10]
        return arguments

    def _page(self, arguments: Mapping[str, str]) -> _Answer:
        """An answer with no body is an empty list."""
        answer = self._ask(arguments)
        if set(answer.errors) != {"noRecordsMatch"}:
            self._body_of(answer, arguments["verb"])
        return answer

    def _body(self, arguments: Mapping[str, str]) -> Element:
        answer = self._ask(arguments)
        self.repairs += answer.envelope.repairs
        return self._body_of(answer, arguments["verb"])

    def _body_of(self, answer: _Answer, verb: str) -> Element:
        if answer.body is None:
            said = "; ".join(f"{code} ({text})" if text else code for code, text in answer.errors.items())
            raise OaiError(f"{self.url} answered {verb} with {said}.", frozenset(answer.errors))
        return answer.body

    def _ask(self, arguments: Mapping[str, str], retries: int | None = None) -> _Answer:
        retries = self._access.retries if retries is None else retries
        failures = pauses = 0
        while True:
            try:
                return self._understand(self._transport.get(arguments), arguments["verb"])
            except PassingError as error:
                if error.retry_after is not None and error.retry_after > limits.RETRY_WAIT:
                    raise RefusedError(
                        f"{self.url} asks for a pause of {error.retry_after:.0f} s, "
                        f"beyond the limit of {limits.RETRY_WAIT} s."
                    ) from error
                if error.retry_after is not None:
                    pauses += 1
                    wait = error.retry_after
                else:
                    wait = min(self._access.retry_wait * 2**failures, limits.RETRY_WAIT)
                    failures += 1
                if failures > retries or pauses > limits.PAUSES:
                    kind = SourceError if error.retry_after is None else RefusedError
                    tries = f" ({failures + pauses} tries)" if failures + pauses > 1 else ""
                    raise kind(f"{error}{tries}.") from error
                log.info("%s; trying again in %g s.", error, wait)
                self._transport.wait(wait)

    def _understand(self, reply: Reply, verb: str) -> _Answer:
        if reply.status in (401, 403):
            advice = "check its credentials" if reply.status == 401 else "ask the provider to let this harvester in"
            raise RefusedError(f"{self.url} refuses access (HTTP {reply.status}): {advice}.")
        if reply.status in (429, 503):
            raise PassingError(f"{self.url} is busy (HTTP {reply.status})", retry_after=reply.retry_after)
        # The body comes before the status: the protocol's errors are also sent with 404, 422 and 500.
        try:
            envelope = open_envelope(reply.body, encoding=self._access.encoding or _code_page(reply))
        except NotOaiError as error:
            message = f"{self.url} answered {verb} with HTTP {reply.status} and {error}, not with OAI-PMH"
            if 400 <= reply.status < 500 and reply.status != 408:
                raise SourceError(f"{message}.") from error
            raise PassingError(message) from error
        except UnreadableError as error:
            raise PassingError(f"The answer of {self.url} to {verb} is {error}") from error
        root = envelope.root
        body, errors = child(root, verb), responses.read_errors(root)
        # An error beside a list concerns one item, unless the list is an empty shell.
        if errors and body is not None and not len(body) and not responses.read_token(root):
            body = None
        if (body is None and not errors) or (body is not None and reply.status >= 500):
            raise PassingError(f"{self.url} answered {verb} with HTTP {reply.status} and no whole result")
        return _Answer(envelope, body, errors, responses.read_date(root) or reply.date or datetime.now(UTC))


def _code_page(reply: Reply) -> str | None:
    return reply.charset if reply.charset and reply.charset.lower().startswith(("iso-8859", "windows-")) else None
