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
    from aggregator import Aggregator
    from aggregator.services import Services
    from aggregator.settings import Settings

log = logging.getLogger(__name__)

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
def opened(*, warn_of_faulty: bool = True, show_progress: bool = False) -> Iterator["Aggregator"]:
    """The archives of the current home, with our log on standard error."""
    from aggregator import Aggregator
    from aggregator.cli.output import logging_to_stderr, progress_bars

    with (
        logging_to_stderr(),
        progress_bars(enabled=show_progress) as progress,
        Aggregator(progress=progress) as archives,
    ):
        if warn_of_faulty:
            warn_of_faulty_settings(archives.settings)
        yield archives


@contextmanager
def opened_services(*, warn_of_faulty: bool = True, shows_records: bool = False) -> Iterator["Services"]:
    """For what `Aggregator` does not cover: the portal, its accounts and annotations, and selections."""
    from aggregator import settings
    from aggregator.cli.output import logging_to_stderr
    from aggregator.relinking import prepare_for_reading
    from aggregator.services import Services

    with logging_to_stderr(), Services(settings.load()) as services:
        if warn_of_faulty:
            warn_of_faulty_settings(services.settings)
        if shows_records:
            prepare_for_reading(services)
        yield services


def warn_of_faulty_settings(settings: "Settings") -> None:
    for name, fault in settings.broken.items():
        log.warning("%s is not being updated. %s", name, fault)


def refuse_faulty_settings(settings: "Settings", name: str | None) -> None:
    """Raises if the provider that was asked for has a fault in its table."""
    if name in settings.broken:
        raise SettingsError(settings.broken[name])


def complete_provider(incomplete: str) -> list[str]:
    """For the shell's completion, which must never print an error."""
    from aggregator import settings

    try:
        return [name for name in settings.load().providers if name.startswith(incomplete)]
    except SettingsError:
        return []
