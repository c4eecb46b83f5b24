"""Classifying an HTTP reply as a complete answer, a transient failure or a refusal. Also runs in workers."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial

from harvester.errors import RefusedError, RejectedError, TransientError, UnavailableError, UnreadableError
from harvester.oai import responses
from harvester.oai.envelope import Envelope, NotOaiError, open_envelope
from harvester.oai.messages import Page, Reply
from harvester.xml.parsing import Element, child
from harvester.xml.sniffing import kind_of


@dataclass(frozen=True)
class Answer:
    envelope: Envelope
    #: The element named after the verb. It is absent where the answer is an error.
    body: "Element | None"
    errors: dict[str, str]
    date: datetime


@dataclass(frozen=True)
class Outline:
    """As much of an answer to a list verb as it takes to ask for the next."""

    #: The OAI-PMH errors that came in place of a list, from code to message.
    errors: dict[str, str]
    token: str | None


@dataclass(frozen=True)
class ReplyReader:
    """Reads one provider's replies to one verb."""

    url: str
    verb: str
    #: The code page of replies that are not the UTF-8 that they claim to be.
    encoding: str | None = None
    describe: responses.Describe | None = None

    def answer(self, reply: Reply) -> Answer:
        url, verb = self.url, self.verb
        check_status(url, reply)
        if verb == "Identify" and (kind := kind_of(reply.body)) and kind != "spreadsheet":
            raise RejectedError(f"{url} answered {verb} with a file ({kind}), not with OAI-PMH.")
        # The body comes before the status: the protocol's errors are also sent with 404, 422 and 500.
        try:
            envelope = open_envelope(reply.body, encoding=self.encoding or _code_page(reply))
        except NotOaiError as error:
            message = f"{url} answered {verb} with HTTP {reply.status} and {error}, not with OAI-PMH"
            if is_rejection(reply.status):
                raise RejectedError(f"{message}.") from error
            raise TransientError(message) from error
        except UnreadableError as error:
            raise TransientError(f"The answer of {url} to {verb} is {error}") from error
        root = envelope.root
        body, errors = child(root, verb), responses.read_errors(root)
        # An error beside a list concerns one item, unless the list is an empty shell.
        if errors and body is not None and not len(body) and not responses.read_token(root):
            body = None
        if (body is None and not errors) or (body is not None and reply.status >= 500):
            raise TransientError(f"{url} answered {verb} with HTTP {reply.status} and no whole result")
        return Answer(envelope, body, errors, responses.read_date(root) or reply.date or datetime.now(UTC))

    def page(self, reply: Reply) -> tuple[Outline, Callable[[], Page]]:
        """The outline at once, and a way to read the records, which takes several times as long."""
        answer = self.answer(reply)
        if answer.body is None:
            return Outline(answer.errors, None), partial(Page, [], None, answer.date)
        read = partial(responses.read_page, answer.envelope, answer.body, answer.date, self.describe)
        return Outline({}, responses.read_list_token(answer.envelope, answer.body)), read


def check_status(url: str, reply: Reply) -> None:
    """Raise for a status that concerns the whole provider, and not just this request."""
    if reply.status in (401, 403):
        advice = "check its credentials" if reply.status == 401 else "ask the provider to let this harvester in"
        raise RefusedError(f"{url} refuses access (HTTP {reply.status}): {advice}.")
    if reply.status in (429, 503):
        raise UnavailableError(f"{url} is busy (HTTP {reply.status})", retry_after=reply.retry_after)


def is_rejection(status: int) -> bool:
    return 400 <= status < 500 and status != 408


def _code_page(reply: Reply) -> str | None:
    return reply.charset if reply.charset and reply.charset.lower().startswith(("iso-8859", "windows-")) else None
