"""What the commands share."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aggregator.errors import SettingsError, UsageError

if TYPE_CHECKING:
    from aggregator.services import Services

log = logging.getLogger(__name__)

# Seconds that a reader waits for another process to take out what is no longer public.
_WITHDRAWAL_PATIENCE = 20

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
    """The services of the current home. A fault in a provider's settings is a warning, unless waived."""
    from aggregator import settings
    from aggregator.cli.output import logging_to_stderr
    from aggregator.services import Services

    loaded = settings.load()
    with logging_to_stderr(), Services(loaded) as services:
        if not despite_broken:
            warn_of_broken(services)
        yield services


@contextmanager
def opened_for_reading(*, despite_broken: bool = False) -> Iterator["Services"]:
    """Also takes out of the store what is no longer public."""
    from aggregator.relinking import prepare_for_reading

    with opened(despite_broken=despite_broken) as services:
        prepare_for_reading(services, patience=_WITHDRAWAL_PATIENCE)
        yield services


def warn_of_broken(services: "Services") -> None:
    for name, fault in services.settings.broken.items():
        log.warning("%s is not being updated. %s", name, fault)


def refuse_broken(services: "Services", name: str | None) -> None:
    """Raises if the provider that was asked for has a fault in its settings."""
    if name in services.settings.broken:
        raise SettingsError(services.settings.broken[name])
