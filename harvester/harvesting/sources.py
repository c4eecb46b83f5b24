"""Finding out what a provider's `source` is: a repository, a static repository, or finding aids in files."""

import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from urllib.parse import unquote, urlsplit

from harvester import formats
from harvester.config.options import is_url
from harvester.errors import OaiError, RefusedError, SourceError, UnavailableError, UnreadableError
from harvester.harvesting.context import HarvestContext
from harvester.harvesting.files import FileSource, names, packed
from harvester.oai import Client, Identity
from harvester.oai.client import Selection
from harvester.oai.download import download
from harvester.oai.envelope import describe_body
from harvester.oai.static_repository import StaticRepository
from harvester.oai.transport import base_url, pasted_arguments
from harvester.store import records
from harvester.xml.repair import clean_file
from harvester.xml.sniffing import GZIP, kind_of


@dataclass(frozen=True)
class Repository:
    client: Client
    #: None if it does not answer Identify.
    identity: Identity | None
    is_static: bool = False
    _prefixes: list[str] = field(default_factory=list, compare=False)

    def prefixes(self, *, is_trial: bool = False) -> list[str]:
        """The formats that it offers, the richest by name first. It is asked only once."""
        if not self._prefixes:
            self._prefixes.extend(formats.by_richness(self.client.list_metadata_formats(is_trial=is_trial)))
        return self._prefixes

    @property
    def earliest(self) -> datetime | None:
        return self.identity.earliest if self.identity else None


#: None stands for a file at an address that has not changed since it was harvested.
Source = Repository | FileSource | None


@contextmanager
def open_source(context: HarvestContext) -> Iterator[Source]:
    source = context.provider.source
    with ExitStack() as stack:
        if is_url(source):
            address = _Address(context, stack)
            yield address.open()
            address.note_harvested()
        else:
            context.memory.save()
            yield _file_or_static(context, FileSource(Path(source), Path(source).name, names.printable(source)))


def _file_or_static(context: HarvestContext, source: FileSource) -> Repository | FileSource:
    if kind_of(packed.head_of(source.path)) != "static repository":
        return source
    access = context.provider.access
    try:
        repairs: Counter[str] = Counter()
        xml = clean_file(packed.read_file(source.path, access.max_bytes), repairs, encoding=access.encoding)
        static = StaticRepository(base_url(source.shown) if source.is_download else source.shown, xml)
    except UnreadableError as error:
        raise RefusedError(f"The static repository {source.shown} is not read: {error}.") from error
    context.report.repairs += repairs
    if not context.request.is_partial:
        # It has no tombstones, and its datestamps are often left as they were.
        context.request = replace(context.request, full=True, resume=False)
    client = Client(static, access, stop=context.stop)
    try:
        return Repository(client, client.identify(), is_static=True)
    except OaiError:
        return Repository(client, None, is_static=True)


class _Address:
    """Tries first what the address was last time, or else what it looks like."""

    def __init__(self, context: HarvestContext, stack: ExitStack) -> None:
        self._context, self._stack = context, stack
        self._url, self._learned = context.provider.source, context.memory.learned
        self._name = PurePosixPath(unquote(urlsplit(self._url).path)).name or "download"
        self._conditions: dict[str, str] = {}

    def open(self) -> Source:
        provider, learned = self._context.provider, self._learned
        if learned.is_file:
            return self._download()
        may_be_file = "verb" not in pasted_arguments(self._url)
        failure = None
        # A gateway to a static repository has the address of a file too.
        if may_be_file and learned.is_file is None and names.looks_like_a_file(self._name):
            try:
                return self._download()
            except (RefusedError, UnavailableError):
                raise
            except SourceError as error:
                may_be_file, failure = False, error
        client = self._stack.enter_context(Client(self._url, provider.access, stop=self._context.stop))
        try:
            return self._repository(client, client.identify(is_trial=not learned.has_identify))
        except (RefusedError, UnavailableError):
            raise
        except SourceError as error:
            unanswered = error
        if not isinstance(unanswered, OaiError) and learned.has_identify:
            if may_be_file and (found := _tried(lambda: self._download(is_trial=True))):
                return found
            if not _speaks_oai(client, provider.prefix or "oai_dc"):
                raise failure or unanswered
        if learned.has_identify:
            self._context.report.warn(f"{unanswered} It is harvested without that.")
        return self._repository(client, None)

    def note_harvested(self) -> None:
        """A file may be skipped next time only if nothing of it is left to do, or to warn of."""
        report, learned = self._context.report, self._learned
        if self._conditions and report.complete and not report.set_aside and not self._context.request.is_partial:
            learned.conditions, learned.read_with = self._conditions, self._settings()
            learned.read_at = datetime.now(UTC).isoformat()
            self._context.memory.save()

    def _repository(self, client: Client, identity: Identity | None) -> Repository:
        self._learned.is_file, self._learned.has_identify = False, identity is not None
        self._context.memory.save()
        return Repository(client, identity)

    def _download(self, *, is_trial: bool = False) -> Source:
        context, learned = self._context, self._learned
        path = Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="nestor-")), "download")
        conditions = learned.conditions if self._may_skip() else {}
        found = download(self._url, path, context.provider.access, context.stop, conditions, is_trial=is_trial)
        if found is None:
            with context.store.read() as connection:
                context.report.unchanged += records.count(connection, context.provider.name)
            return None
        head = packed.head_of(path)
        if kind_of(head) in (None, "spreadsheet") and not head.startswith(GZIP):
            if what := names.not_ead(self._name, head):
                raise RefusedError(f"{self._url} is {what}.")
            raise SourceError(f"{self._url} holds {describe_body(head)}, and no EAD, zip file or static repository.")
        self._conditions, learned.conditions, learned.is_file = found, {}, True
        context.memory.save()
        return _file_or_static(context, FileSource(path, self._name, self._url, is_download=True))

    def _may_skip(self) -> bool:
        request, learned = self._context.request, self._learned
        if not learned.conditions or request.full or request.accept_deletions or learned.read_with != self._settings():
            return False
        return not self._context.provider.is_reconcile_due(datetime.fromisoformat(learned.read_at))

    def _settings(self) -> str:
        provider = self._context.provider
        return repr((provider.prefix, provider.sets, provider.access.encoding, provider.access.max_bytes))


def _tried(attempt: Callable[[], Source]) -> Source:
    try:
        return attempt()
    except (RefusedError, UnavailableError):
        raise
    except SourceError:
        return None


def _speaks_oai(client: Client, prefix: str) -> bool:
    """Whether any other verb is answered in the protocol, if only with one of its errors."""
    requests: list[Callable[[], object]] = [
        lambda: client.list_metadata_formats(is_trial=True),
        lambda: next(client.list_sets(is_trial=True), None),
        lambda: next(client.pages("ListRecords", Selection(prefix), is_trial=True)),
        lambda: next(client.pages("ListIdentifiers", Selection(prefix, None, client.date, client.date), is_trial=True)),
    ]
    for request in requests:
        try:
            request()
        except (RefusedError, UnavailableError):
            raise
        except SourceError as error:
            if not isinstance(error, OaiError):
                continue
        return True
    return False
