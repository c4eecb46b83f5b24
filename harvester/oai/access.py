"""How to talk to a provider."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from harvester.config import limits


@dataclass(frozen=True)
class Access:
    #: Seconds of silence after which a request is given up. A whole response may take ten times as long.
    timeout: float = 300
    retries: int = 4
    #: Seconds before the first retry. Each later one waits twice as long.
    retry_wait: float = 1
    requests_per_second: float | None = None
    #: The operator's e-mail address, for the From header.
    contact: str | None = None
    #: Sent to the provider's own host and to no other.
    secret_headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    #: The code page of responses that are not the UTF-8 that they claim to be.
    encoding: str | None = None
    prefix_with_token: bool = False
    max_bytes: int = limits.DOCUMENT_BYTES
    #: The path of a file with certificates that are trusted beside the usual authorities.
    ca_file: str | None = None
