"""Running the pipeline by hand."""

from datetime import datetime
from typing import Annotated

import typer

from aggregator.cli.common import Json, complete_provider, opened

_DAY = ["%Y-%m-%d"]


def harvest(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Default: all.", autocompletion=complete_provider)
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="List everything again, and reconcile.")] = False,
    no_index: Annotated[bool, typer.Option("--no-index", help="Store and link only.")] = False,
    accept_deletions: Annotated[
        bool, typer.Option("--accept-deletions", help="Remove records however many they are.")
    ] = False,
    since: Annotated[datetime | None, typer.Option("--from", formats=_DAY, help="Fetch only from this day.")] = None,
    until: Annotated[datetime | None, typer.Option(formats=_DAY, help="Fetch only until this day.")] = None,
    set_spec: Annotated[str | None, typer.Option("--set", help="Fetch only this set.")] = None,
    as_json: Json = False,
) -> None:
    """Harvest what changed, link it, and index it."""
    from aggregator.cli.output import say, write_json

    with opened(warn_of_faulty=False, show_progress=True) as archives:
        reports = archives.harvest(
            *names or (),
            full=full,
            accept_deletions=accept_deletions,
            from_=since.date() if since else None,
            until=until.date() if until else None,
            set_spec=set_spec,
            index=not no_index,
        )
        faulty = archives.settings.broken
    if as_json:
        write_json([report.to_json() for report in reports])
    for report in () if as_json else reports:
        say(report.summary())
    if any(report.provider in faulty for report in reports):
        raise typer.Exit(2)
    if not all(report.complete for report in reports):
        raise typer.Exit(1)


def index(
    rebuild: Annotated[bool, typer.Option("--rebuild", help="Build anew, and swap without downtime.")] = False,
    relink: Annotated[bool, typer.Option("--relink", help="First map and link every stored record again.")] = False,
    replace_foreign: Annotated[
        bool, typer.Option("--replace-foreign-index", help="Replace an Elasticsearch index made from another store.")
    ] = False,
) -> None:
    """Index pending changes, linking again first where settings changed. Mend a damaged index."""
    from aggregator.cli.output import complain, say

    with opened(show_progress=True) as archives:
        done = archives.index(relink=relink, rebuild=rebuild, replace_foreign=replace_foreign)
        faulty = archives.settings.broken
    written = done.written.total()
    say(f"Indexed {written:,} nodes." if written or done.skipped else "Indexed 0 nodes: the index is up to date.")
    for name, reason in done.skipped.items():
        complain(f"Skipped {name}, which waits to be linked. {reason}")
    if done.skipped:
        raise typer.Exit(2 if done.skipped.keys() & faulty.keys() else 1)
