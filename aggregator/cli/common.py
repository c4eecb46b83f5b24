"""What the commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from aggregator.services import Services

Json = Annotated[bool, typer.Option("--json", help="Write JSON.")]


@contextmanager
def opened(*, despite_broken: bool = False) -> Iterator["Services"]:
    """The services of the current home. A fault in any provider's settings is an error, unless waived."""
    from aggregator import settings
    from aggregator.cli.output import logging_to_stderr
    from aggregator.errors import SettingsError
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
