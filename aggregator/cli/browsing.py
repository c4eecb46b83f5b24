"""Finding and reading records."""

import sys
from typing import Annotated

import typer

from aggregator.cli.common import Json, opened_for_reading
from aggregator.errors import UsageError

Id = Annotated[str, typer.Argument(metavar="ID", help="A record's id, as search shows it.")]

_SHOWN_CHILDREN = 10


def search(
    query: Annotated[list[str], typer.Argument(metavar="QUERY", help="Words of the record and of its ancestors.")],
    within: Annotated[str | None, typer.Option(metavar="ID", help="Search only this record's subtree.")] = None,
    provider: Annotated[str | None, typer.Option(metavar="NAME", help="Search only this provider.")] = None,
    limit: Annotated[int, typer.Option(min=0, help="How many hits to show.")] = 10,
    offset: Annotated[int, typer.Option(min=0, help="How many hits to skip.")] = 0,
    inherited: Annotated[
        bool, typer.Option("--inherited", help="Also find records that have all the words from ancestors.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Search in context."""
    from aggregator.cli.nodes import print_results
    from aggregator.cli.output import write_json
    from indexer.indexing import ensure_searchable
    from indexer.search import Search
    from indexer.search import search as run

    with opened_for_reading() as services:
        if provider is not None:
            services.provider_names(provider)
        ensure_searchable(services.store, services.engine)
        asked = Search(" ".join(query), within, provider, inherited, limit, offset)
        results = run(services.store, services.engine, asked)
    if as_json:
        write_json(results.to_json())
    else:
        print_results(results, first=offset + 1)


def show(
    node_id: Id,
    as_json: Json = False,
    xml: Annotated[bool, typer.Option("--xml", help="Write its own EAD element.")] = False,
) -> None:
    """Show a record in its context."""
    from aggregator.cli.nodes import print_record
    from aggregator.cli.output import write_json
    from harvester.store import Tree

    with opened_for_reading() as services, services.store.read() as connection:
        archive = Tree(connection)
        node = archive.node(node_id)
        if xml:
            if not (element := archive.xml(node_id)):
                raise UsageError(f"The record {node_id} did not come as EAD.")
            sys.stdout.buffer.write(element + b"\n")
        elif as_json:
            write_json(node.to_json())
        else:
            children = [branch.node for branch in archive.children(node_id, limit=_SHOWN_CHILDREN)]
            print_record(node, children, archive.count_children(node_id))


def tree(
    top: Annotated[str | None, typer.Argument(metavar="[ID]", help="A record or a provider. Default: all.")] = None,
    depth: Annotated[int | None, typer.Option(min=1, help="How many levels to show below it.")] = None,
) -> None:
    """Show a subtree, in original order."""
    from aggregator.cli.nodes import breadcrumb, print_line
    from aggregator.cli.output import say
    from harvester.store import Tree

    with opened_for_reading() as services, services.store.read() as connection:
        archive, names = Tree(connection), services.provider_names()
        if top is None or top in names:
            for name in [top] if top else names:
                say((name, "cyan"))
                for branch in archive.walk(name, depth=depth):
                    print_line(branch.node, len(branch.node.ancestors) + 1)
            return
        node = archive.node(top)
        if node.ancestors:
            say((f"{breadcrumb(node)} ›", "cyan"))
        print_line(node, 0)
        for branch in archive.walk(node, depth=depth):
            print_line(branch.node, len(branch.node.ancestors) - len(node.ancestors))


def common(
    ids: Annotated[list[str], typer.Argument(metavar="ID ID...", help="Two or more records.")],
    as_json: Json = False,
) -> None:
    """Show the lowest common ancestor of some records."""
    from aggregator.cli.nodes import breadcrumb, print_line
    from aggregator.cli.output import say, write_json
    from harvester.store import Tree

    if len(ids) < 2:
        raise UsageError("Give at least two ids.")
    with opened_for_reading() as services, services.store.read() as connection:
        ancestor = Tree(connection).lowest_common_ancestor(*ids)
    if as_json:
        write_json(ancestor and ancestor.to_json())
    elif ancestor is None:
        say("They are in different trees, and have no common ancestor.")
    else:
        print_line(ancestor, 0)
        if ancestor.ancestors:
            say("in ", (breadcrumb(ancestor), "cyan"))


def dump(name: Annotated[str | None, typer.Argument(help="A provider. Default: all.")] = None) -> None:
    """Write every published node as JSON Lines, depth first, in original order."""
    from aggregator.cli.output import write_json
    from harvester.store import Tree

    with opened_for_reading() as services, services.store.read() as connection:
        for provider in services.provider_names(name):
            for branch in Tree(connection).walk(provider):
                write_json(branch.node.to_json(), indent=False)
