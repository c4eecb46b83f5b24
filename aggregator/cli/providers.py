"""Adding and removing providers."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aggregator.cli.common import opened
from aggregator.errors import UsageError

if TYPE_CHECKING:
    from harvester.probe import Findings

_STRUCTURES = {
    "nsm": "NS-M: each setSpec is a path from the root",
    "insm": "INS-M: each setSpec is a path from a leaf up",
    "ead": "EAD: each finding aid holds its own tree",
    "relations": "each record names its parent",
    "atom": "AtoM's top-level descriptions",
    "archivesspace": "ArchivesSpace's collections",
    "dspace": "DSpace's communities and collections",
    "flat": "no hierarchy",
}


def add(
    name: Annotated[str, typer.Argument(help="Your name for it: letters, digits, '-' and '_'.")],
    source: Annotated[str, typer.Argument(help="An OAI-PMH address, an EAD file, or a folder of them.")],
    prefix: Annotated[str | None, typer.Option(help="The metadata format. Default: the richest offered.")] = None,
    sets: Annotated[list[str] | None, typer.Option("--set", help="Harvest only this set. Repeatable.")] = None,
    structure: Annotated[
        str | None, typer.Option(help=f"Where the hierarchy is: {', '.join(_STRUCTURES)}. Default: auto.")
    ] = None,
    schedule: Annotated[str, typer.Option(help="When Airflow harvests it, as cron or a preset.")] = "@daily",
    include_internal: Annotated[
        bool, typer.Option("--include-internal", help='Also publish what is marked audience="internal".')
    ] = False,
    encoding: Annotated[str | None, typer.Option(help="The code page of XML that does not declare its own.")] = None,
    username: Annotated[str | None, typer.Option(help="The user for basic authentication.")] = None,
    password_env: Annotated[str | None, typer.Option(help="The variable that holds its password.")] = None,
    key_env: Annotated[str | None, typer.Option(help="The variable that holds an API key.")] = None,
    key_header: Annotated[str | None, typer.Option(help="The header for that key. Default: AtoM's.")] = None,
) -> None:
    """Probe a source, say what was found, and write its setting."""
    from aggregator import settings
    from aggregator.cli.output import say
    from aggregator.sources import provider_of, secret_headers
    from harvester.probe import probe

    given: dict[str, Any] = {
        "source": _normalised(source),
        "schedule": schedule,
        "prefix": prefix,
        "sets": sets,
        "structure": structure,
        "include_internal": include_internal,
        "encoding": encoding,
        "username": username,
        "password_env": password_env,
        "key_env": key_env,
        "key_header": key_header,
    }
    values = {key: value for key, value in given.items() if value or key == "schedule"}
    own = settings.validate_provider(name, values)
    with opened() as services:
        home = services.settings.home
        if name in services.settings.providers or name in services.settings.broken:
            raise UsageError(f"There is a provider {name!r} already: choose another name, or edit {home}/nestor.toml.")
        findings = probe(provider_of(services.settings, name, own, secret_headers(own)))
    # The format is written down, so that a provider that later offers another does not change every id.
    settings.add_provider(home, name, values | ({"prefix": findings.prefix} if findings.prefix else {}))
    _print_findings(findings, detected=own.structure == "auto")
    say(f"\nAdded to {home / 'nestor.toml'}. Next: ", (f"nestor harvest {name}", "bold"))


def remove(
    name: Annotated[str, typer.Argument(help="The provider.")],
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask.")] = False,
) -> None:
    """Remove a provider and its records, after asking."""
    from aggregator.cli.output import say
    from aggregator.pipeline import Pipeline
    from harvester.store import nodes
    from indexer.errors import EngineError, ForeignIndexError
    from indexer.indexing import index, refuse_foreign

    with opened(despite_broken=True) as services:
        services.provider_names(name)
        try:
            # With the wrong store, the table would go from the settings and the records would stay published.
            if services.engine.is_shared:
                refuse_foreign(services.store, services.engine, services.engine.label())
        except ForeignIndexError:
            raise
        except EngineError:
            # A server that is down must not keep a provider in the store.
            pass
        with services.store.read() as connection:
            count = nodes.count(connection, name)
        if not yes:
            print(f"Remove {name} and its {count:,} nodes? [y/N] ", end="", file=sys.stderr, flush=True)
            if sys.stdin.readline().strip().lower() not in ("y", "yes"):
                say("Nothing was removed. With --yes there is no question.", file=sys.stderr)
                raise typer.Exit(1)
        Pipeline(services).remove(name)
        say(f"Removed {name} and its {count:,} nodes.")
        try:
            index(services.store, services.engine)
        except EngineError as error:
            raise EngineError(f"{error} The next run will take them out of the index.") from error


def _normalised(source: str) -> str:
    from urllib.parse import unquote, urlsplit

    from harvester.oai.transport import base_url

    if source.lower().startswith("file://"):
        source = unquote(urlsplit(source).path)
    if "://" in source:
        return base_url(source.strip())
    path = Path(source).expanduser().absolute()
    if not source or not path.exists():
        raise UsageError(
            f"There is no file or folder {source!r}. A provider's address begins with http:// or https://."
        )
    if any("\udc80" <= character <= "\udcff" for character in str(path)):
        raise UsageError(f"The path {str(path)!r} is not UTF-8, and cannot be written in nestor.toml: rename it.")
    return str(path.resolve() if ".." in path.parts else path)


def _print_findings(findings: "Findings", *, detected: bool) -> None:
    from aggregator.cli.nodes import print_line
    from aggregator.cli.output import say

    say((findings.title, "bold"), f" ({findings.software})" if findings.software else "")
    if findings.prefix:
        others = [each for each in findings.offered if each != findings.prefix]
        say(f"  Format     {findings.prefix}", f" (also offered: {', '.join(others)})" if others else "")
        say(f"  Sets       {findings.sets:,}")
    if findings.size is not None:
        say(f"  {'Records' if findings.prefix else 'Files':<11}{findings.size:,}")
    if findings.structure:
        how = ", detected" if detected else ""
        say(f"  Structure  {findings.structure}{how} ({_STRUCTURES[findings.structure]})")
    for note in findings.notes:
        say(("Warning: ", "yellow"), note, file=sys.stderr)
    say("\nA sample:" if findings.sample else "\nIt has no records to show yet.")
    for node in findings.sample:
        print_line(node, len(node.ancestors) + 1, with_id=False)
