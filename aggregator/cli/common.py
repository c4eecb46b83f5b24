"""What the commands share."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aggregator.errors import SettingsError, UsageError

if TYPE_CHECKING:
    from aggregator.services import Services

Json = Annotated[bool, typer.Option("--json", help="Write JSON.")]
Id = Annotated[str, typer.Argument(metavar="ID", help="A record's id, as search shows it.")]


def read_text(path: Path) -> str:
    """A file in UTF-8 or with a byte-order mark, or with "-" standard input."""
    from harvester.xml.encoding import marked_encoding

    if str(path) == "-":
        return sys.stdin.read()
    try:
        data = path.read_bytes()
        return data.decode(marked_encoding(data) or "utf-8").replace("\r\n", "\n")
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{path} is not UTF-8 at line {line}: save it as UTF-8.") from error


@contextmanager
def opened(*, despite_broken: bool = False) -> Iterator["Services"]:
    """The services of the current home. A fault in any provider's settings is an error, unless waived."""
    from aggregator import settings
    from aggregator.cli.output import logging_to_stderr
    from aggregator.services import Services

    loaded = settings.load()
    if loaded.broken and not despite_broken:
        raise SettingsError(next(iter(loaded.broken.values())))
    with logging_to_stderr(), Services(loaded) as services:
        yield services


@contextmanager
def opened_for_reading() -> Iterator["Services"]:
    """Also warns of providers whose nodes still show what their settings no longer publish."""
    with opened() as services:
        services.warn_of_lingering_internals()
        yield services
