"""Fetching a plain file, with the same care as an answer of the protocol."""

import threading
from datetime import timedelta
from pathlib import Path

import httpx

from harvester.errors import RefusedError, RejectedError, TransientError
from harvester.oai.access import Access
from harvester.oai.answers import check_status, is_rejection
from harvester.oai.retrying import Retrier
from harvester.oai.transport import Transport, http_date, reply_of


def download(
    url: str, target: Path, access: Access, stop: threading.Event, conditions: dict[str, str], *, is_trial: bool = False
) -> dict[str, str] | None:
    """Save the file, and give the headers that ask for it only if it changes. None if `conditions` say it has not."""
    transport = Transport(url, access, stop)

    def save(response: httpx.Response) -> dict[str, str] | None:
        status = response.status_code
        if status == 304 and conditions:
            return None
        if status != 200:
            check_status(url, reply_of(response, b""))
            message = f"{url} answered with HTTP {status}"
            raise RejectedError(f"{message}.") if is_rejection(status) else TransientError(message)
        try:
            with target.open("wb") as file:
                file.writelines(transport.content(response))
        except OSError as error:
            raise RefusedError(f"Cannot save {url} in {target.parent}: {error.strerror}.") from error
        return _conditions(response.headers)

    try:
        retrier = Retrier(url, access, stop)
        return retrier.call(lambda: transport.request(url, save, headers=conditions), is_trial=is_trial)
    finally:
        transport.close()


def _conditions(headers: httpx.Headers) -> dict[str, str]:
    if (tag := headers.get("etag", "")).isascii() and tag:
        return {"If-None-Match": tag}
    stated = headers.get("last-modified", "")
    modified, now = http_date(stated), http_date(headers.get("date", ""))
    # A file that is changed again within the same second would keep this date.
    if modified and now and now - modified > timedelta(seconds=1) and stated.isascii():
        return {"If-Modified-Since": stated}
    return {}
