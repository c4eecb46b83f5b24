"""One HTTP GET, made politely and within limits."""

import base64
import ipaddress
import logging
import threading
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from itertools import chain
from typing import TypeVar
from urllib.parse import parse_qsl, quote, urlencode

import httpx

from harvester.config import limits
from harvester.errors import RefusedError, SourceError, TransientError, UnavailableError
from harvester.oai import certificates
from harvester.oai.access import Access
from harvester.oai.messages import Reply
from harvester.oai.retrying import wait
from harvester.xml.sniffing import GZIP

log = logging.getLogger(__name__)

T = TypeVar("T")

_OAI_ARGUMENTS = {"verb", "metadataPrefix", "identifier", "set", "from", "until", "resumptionToken"}


def basic_auth(user: str, password: str) -> str:
    return "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()


def base_url(url: str) -> str:
    """The address without the protocol's arguments, which are often pasted along with it."""
    address, query = _split(url)
    own = [pair for pair in query.split("&") if pair and pair.partition("=")[0] not in _OAI_ARGUMENTS]
    return f"{address}?{'&'.join(own)}" if own else address


def pasted_arguments(url: str) -> dict[str, str]:
    """The arguments that `base_url` leaves out."""
    return {name: value.strip() for name, value in parse_qsl(_split(url)[1]) if name in _OAI_ARGUMENTS}


def _split(url: str) -> tuple[str, str]:
    address, _, query = url.partition("#")[0].partition("?")
    # An address that was copied from XML or HTML is still escaped.
    return address, query.replace("&amp;", "&")


class Transport:
    """Keeps cookies and connections for the length of a run."""

    def __init__(self, url: str, access: Access, stop: threading.Event) -> None:
        self.url = base_url(url)
        self._access = access
        self._stop = stop
        self._next_request = 0.0
        try:
            self._home = httpx.URL(self.url)
        except httpx.InvalidURL as error:
            raise SourceError(f"{self.url} is not a valid address: {error}") from error
        headers = {
            "User-Agent": f"nestor-aggregator/{version('nestor-aggregator')} (OAI-PMH harvester)",
            "Accept": "text/xml, application/xml, */*;q=0.5",
            "Accept-Encoding": "gzip, identity",
        }
        if access.contact:
            headers["From"] = access.contact
        self._http = httpx.Client(
            headers=headers,
            timeout=httpx.Timeout(access.timeout, connect=min(access.timeout, 30)),
            verify=certificates.authorities(access.ca_file),
            # A proxy named in the environment cannot reach this machine's loopback.
            trust_env=not _is_loopback(self._home.host),
        )

    def close(self) -> None:
        self._http.close()

    def get(self, arguments: Mapping[str, str]) -> Reply:
        query = urlencode(arguments, quote_via=quote)
        return self.request(f"{self.url}{'&' if '?' in self.url else '?'}{query}", self._read, query=query)

    def request(
        self,
        address: str,
        read: Callable[[httpx.Response], T],
        *,
        query: str = "",
        headers: Mapping[str, str] | None = None,
    ) -> T:
        """Follow redirects, and `read` the last response. `query` is added again where a redirect drops it."""
        try:
            url = httpx.URL(address)
            for _ in range(limits.REDIRECTS + 1):
                self._take_turn()
                secrets = self._access.secret_headers if self._is_home(url) else {}
                with self._http.stream("GET", url, headers={**(headers or {}), **secrets}) as response:
                    log.debug("GET %s: %s", url.copy_with(userinfo=b""), response.status_code)
                    if not response.has_redirect_location:
                        return read(response)
                url = url.join(response.headers["location"])
                if query and not url.query:
                    url = url.copy_with(query=query.encode())
        except (httpx.InvalidURL, httpx.UnsupportedProtocol, UnicodeError) as error:
            raise SourceError(f"{self.url} leads to no valid web address: {error}") from error
        except httpx.LocalProtocolError:
            # Its message would quote the header, which may be a secret.
            raise RefusedError(f"A header for {self.url} holds a character that HTTP forbids.") from None
        except httpx.TimeoutException as error:
            kind = UnavailableError if isinstance(error, httpx.ConnectTimeout) else TransientError
            raise kind(f"{self.url} did not answer within {self._access.timeout:g} s") from error
        except httpx.ConnectError as error:
            refusal = certificates.refusal(url.host, error, self._access.ca_file)
            raise refusal or UnavailableError(f"Cannot connect to {self.url}: {error}") from error
        except (httpx.HTTPError, zlib.error) as error:
            raise TransientError(f"The answer from {self.url} broke off: {error}") from error
        raise RefusedError(f"{self.url} redirects more than {limits.REDIRECTS} times.")

    def content(self, response: httpx.Response) -> Iterator[bytes]:
        """The body, without the compression that its headers name."""
        return self._content(response, self._deadline())

    def _take_turn(self) -> None:
        wait(self._stop, self._next_request - time.monotonic())
        if self._access.requests_per_second:
            self._next_request = time.monotonic() + 1 / self._access.requests_per_second

    def _is_home(self, url: httpx.URL) -> bool:
        """Whether credentials may go there: the same origin, or its upgrade to HTTPS."""
        home = self._home
        same_scheme = url.scheme == home.scheme or (url.scheme == "https" and home.port is None)
        return same_scheme and (url.host, url.port) == (home.host, home.port)

    def _deadline(self) -> float:
        return time.monotonic() + 10 * self._access.timeout

    def _content(self, response: httpx.Response, deadline: float) -> Iterator[bytes]:
        chunks = self._within_limits(response.iter_raw(), deadline)
        inflate = {"deflate": _inflate, "gzip": _gunzip_if_needed}.get(
            response.headers.get("content-encoding", "").lower()
        )
        return self._within_limits(inflate(chunks), deadline) if inflate else chunks

    def _read(self, response: httpx.Response) -> Reply:
        deadline = self._deadline()
        chunks = self._content(response, deadline)
        # The magic number decides, not the label: either can come without the other, or twice.
        for _ in range(2):
            chunks = self._within_limits(_gunzip_if_needed(chunks), deadline)
        return reply_of(response, b"".join(chunks))

    def _within_limits(self, chunks: Iterable[bytes], deadline: float) -> Iterator[bytes]:
        size = 0
        for chunk in chunks:
            size += len(chunk)
            if size > self._access.max_bytes:
                raise RefusedError(
                    f"{self.url} sent a response larger than the limit of {self._access.max_bytes >> 20} MB "
                    "(the setting max_megabytes)."
                )
            if time.monotonic() > deadline:
                raise httpx.ReadTimeout("the response drips without end")
            yield chunk


def reply_of(response: httpx.Response, body: bytes) -> Reply:
    date = http_date(response.headers.get("date", ""))
    return Reply(response.status_code, body, response.charset_encoding, date, _retry_after(response, date))


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _gunzip_if_needed(chunks: Iterable[bytes]) -> Iterator[bytes]:
    rest = iter(chunks)
    start = b""
    while len(start) < len(GZIP) and (chunk := next(rest, None)) is not None:
        start += chunk
    whole = chain([start], rest)
    yield from _inflate(whole) if start.startswith(GZIP) else whole


def _inflate(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """A megabyte at a time, so that a small body cannot fill the memory before it is measured."""
    inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)
    for chunk in chunks:
        while chunk and not inflater.eof:
            yield inflater.decompress(chunk, 2**20)
            chunk = inflater.unconsumed_tail
    yield inflater.flush()


def http_date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date if date.tzinfo else date.replace(tzinfo=UTC)


def _retry_after(response: httpx.Response, now: datetime | None) -> float | None:
    text = response.headers.get("retry-after", "").strip()
    if text.isascii() and text.replace(".", "", 1).isdigit():
        return float(text)
    if until := http_date(text):
        return max(0.0, (until - (now or datetime.now(UTC))).total_seconds())
    return None
