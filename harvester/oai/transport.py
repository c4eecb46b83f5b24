"""One HTTP GET, made politely and within limits."""

import base64
import ipaddress
import logging
import threading
import time
import zlib
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from importlib.metadata import version
from itertools import chain
from ssl import SSLContext
from urllib.parse import quote, urlencode

import httpx

from harvester.config import limits
from harvester.errors import RefusedError, SourceError, TransientError
from harvester.oai.access import Access
from harvester.oai.messages import Reply

log = logging.getLogger(__name__)

_OAI_ARGUMENTS = {"verb", "metadataPrefix", "identifier", "set", "from", "until", "resumptionToken"}
_GZIP = b"\x1f\x8b"


def basic_auth(user: str, password: str) -> str:
    return "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()


def base_url(url: str) -> str:
    """The address without the protocol's arguments, which are often pasted along with it."""
    address, _, query = url.partition("#")[0].partition("?")
    own = [pair for pair in query.split("&") if pair and pair.partition("=")[0] not in _OAI_ARGUMENTS]
    return f"{address}?{'&'.join(own)}" if own else address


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
            verify=_authorities(),
            # A proxy named in the environment cannot reach this machine's loopback.
            trust_env=not _is_loopback(self._home.host),
        )

    def close(self) -> None:
        self._http.close()

    def wait(self, seconds: float) -> None:
        if self._stop.wait(max(seconds, 0)):
            raise RefusedError("The run was stopped.")

    def get(self, arguments: Mapping[str, str]) -> Reply:
        query = urlencode(arguments, quote_via=quote)
        try:
            url = httpx.URL(f"{self.url}{'&' if '?' in self.url else '?'}{query}")
            for _ in range(limits.REDIRECTS + 1):
                self._take_turn()
                secrets = self._access.secret_headers if self._is_home(url) else {}
                with self._http.stream("GET", url, headers=secrets) as response:
                    log.debug("GET %s: %s", url.copy_with(userinfo=b""), response.status_code)
                    if not response.has_redirect_location:
                        return self._read(response)
                url = url.join(response.headers["location"])
                if not url.query:
                    url = url.copy_with(query=query.encode())
        except (httpx.InvalidURL, httpx.UnsupportedProtocol, UnicodeError) as error:
            raise SourceError(f"{self.url} leads to no valid web address: {error}") from error
        except httpx.LocalProtocolError:
            # Its message would quote the header, which may be a secret.
            raise RefusedError(f"A header for {self.url} holds a character that HTTP forbids.") from None
        except httpx.TimeoutException as error:
            raise TransientError(f"{self.url} did not answer within {self._access.timeout:g} s") from error
        except httpx.ConnectError as error:
            raise TransientError(f"Cannot connect to {self.url}: {error}") from error
        except (httpx.HTTPError, zlib.error) as error:
            raise TransientError(f"The answer from {self.url} broke off: {error}") from error
        raise RefusedError(f"{self.url} redirects more than {limits.REDIRECTS} times.")

    def _take_turn(self) -> None:
        self.wait(self._next_request - time.monotonic())
        if self._access.requests_per_second:
            self._next_request = time.monotonic() + 1 / self._access.requests_per_second

    def _is_home(self, url: httpx.URL) -> bool:
        """Whether credentials may go there: the same origin, or its upgrade to HTTPS."""
        home = self._home
        same_scheme = url.scheme == home.scheme or (url.scheme == "https" and home.port is None)
        return same_scheme and (url.host, url.port) == (home.host, home.port)

    def _read(self, response: httpx.Response) -> Reply:
        deadline = time.monotonic() + 10 * self._access.timeout
        chunks: Iterable[bytes] = self._within_limits(response.iter_raw(), deadline)
        if response.headers.get("content-encoding", "").lower() == "deflate":
            chunks = self._within_limits(_inflate(chunks), deadline)
        # The magic number decides, not the label: either can come without the other, or twice.
        for _ in range(2):
            chunks = self._within_limits(_gunzip_if_needed(chunks), deadline)
        body = b"".join(chunks)
        date = _http_date(response.headers.get("date", ""))
        return Reply(response.status_code, body, response.charset_encoding, date, _retry_after(response, date))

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


@cache
def _authorities() -> SSLContext:
    return httpx.create_ssl_context()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _gunzip_if_needed(chunks: Iterable[bytes]) -> Iterator[bytes]:
    rest = iter(chunks)
    start = b""
    while len(start) < len(_GZIP) and (chunk := next(rest, None)) is not None:
        start += chunk
    whole = chain([start], rest)
    yield from _inflate(whole) if start.startswith(_GZIP) else whole


def _inflate(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """A megabyte at a time, so that a small body cannot fill the memory before it is measured."""
    inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)
    for chunk in chunks:
        while chunk and not inflater.eof:
            yield inflater.decompress(chunk, 2**20)
            chunk = inflater.unconsumed_tail
    yield inflater.flush()


def _http_date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date if date.tzinfo else date.replace(tzinfo=UTC)


def _retry_after(response: httpx.Response, now: datetime | None) -> float | None:
    text = response.headers.get("retry-after", "").strip()
    if text.isascii() and text.replace(".", "", 1).isdigit():
        return float(text)
    if until := _http_date(text):
        return max(0.0, (until - (now or datetime.now(UTC))).total_seconds())
    return None
