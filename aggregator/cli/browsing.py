"""Finding and reading records."""

import sys
from typing import Annotated

import typer

from aggregator.cli.common import Id, Json, opened_for_reading, refuse_broken, warn_of_broken
from aggregator.errors import UsageError

_SHOWN_CHILDREN = 10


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
            refuse_broken(services, top)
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

    with opened_for_reading(despite_broken=True) as services, services.store.read() as connection:
        is_empty, settings = True, services.settings
        for provider in services.provider_names(name):
            for branch in Tree(connection).walk(provider):
                write_json(branch.node.to_json(), indent=False)
                is_empty = False
        # With no other provider and no record, a faulty one is all that can have been meant.
        if is_empty and not (name or settings.providers):
            name = next(iter(settings.broken), None)
        refuse_broken(services, name)
        warn_of_broken(services)
