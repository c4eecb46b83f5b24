"""What providers say, as values."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime


@dataclass(frozen=True)
class Identity:
    name: str
    #: Whether `from` and `until` may have a time of day.
    has_seconds: bool
    #: "no", "transient" or "persistent". Not to be relied on.
    deletions: str
    admin_emails: tuple[str, ...]
    sample_identifier: str


@dataclass(frozen=True)
class MetadataFormat:
    prefix: str
    schema: str
    namespace: str


@dataclass(frozen=True, slots=True)
class OaiSet:
    spec: str
    name: str
    #: The `setDescription` element.
    description: bytes | None = None


@dataclass(slots=True)
class Header:
    identifier: str
    datestamp: str = ""
    set_specs: tuple[str, ...] = ()
    deleted: bool = False


@dataclass(slots=True)
class Record:
    header: Header
    #: The metadata as UTF-8, or the bytes that could not be read. Empty in a list of identifiers.
    xml: bytes = b""
    #: The `about` elements, one after the other.
    about: bytes | None = None
    #: Why the record cannot be read.
    fault: str | None = None
    #: The record came with no identifier, so the one in its header is ours.
    anonymous: bool = False
    #: An error stood in the list where the record should have been.
    is_error: bool = False
    #: These bytes are stored already, and so are known to be readable.
    is_checked: bool = False


@dataclass
class Page:
    """One part of a list of records or identifiers."""

    records: list[Record]
    #: None at the end of the list.
    token: str | None
    #: The provider's time when it answered.
    date: datetime
    announced_size: int | None = None
    repairs: Counter[str] = field(default_factory=Counter)
