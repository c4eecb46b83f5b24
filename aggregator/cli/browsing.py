"""Finding and reading records."""

import sys
from typing import Annotated

import typer

from aggregator.cli.common import Id, Json, complete_provider, opened, refuse_faulty_settings, warn_of_faulty_settings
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

    with opened() as archives:
        if xml:
            if not (element := archives.xml(node_id)):
                raise UsageError(f"The record {node_id} did not come as EAD.")
            sys.stdout.buffer.write(element + b"\n")
        elif as_json:
            write_json(archives.node(node_id).to_json())
        else:
            children = archives.children(node_id, limit=_SHOWN_CHILDREN)
            print_record(archives.node(node_id), children, archives.count_children(node_id))


def tree(
    top: Annotated[
        str | None,
        typer.Argument(metavar="[ID]", help="A record or a provider. Default: all.", autocompletion=complete_provider),
    ] = None,
    depth: Annotated[int | None, typer.Option(min=1, help="How many levels to show below it.")] = None,
) -> None:
    """Show a subtree, in original order."""
    from aggregator.cli.nodes import breadcrumb, print_line
    from aggregator.cli.output import say

    with opened() as archives:
        if top is None or top in archives.providers():
            for name in archives.providers(top):
                say((name, "cyan"))
                for node in archives.walk(name, depth=depth):
                    print_line(node, len(node.ancestors) + 1)
            refuse_faulty_settings(archives.settings, top)
            return
        root = archives.node(top)
        if root.ancestors:
            say((f"{breadcrumb(root)} ›", "cyan"))
        print_line(root, 0)
        for node in archives.walk(top, depth=depth):
            print_line(node, len(node.ancestors) - len(root.ancestors))


def common(
    ids: Annotated[list[str], typer.Argument(metavar="ID ID...", help="Two or more records.")],
    as_json: Json = False,
) -> None:
    """Show the lowest common ancestor of some records."""
    from aggregator.cli.nodes import breadcrumb, print_line
    from aggregator.cli.output import say, write_json

    if len(ids) < 2:
        raise UsageError("Give at least two ids.")
    with opened() as archives:
        ancestor = archives.common_ancestor(*ids)
    if as_json:
        write_json(ancestor and ancestor.to_json())
    elif ancestor is None:
        say("They are in different trees, and have no common ancestor.")
    else:
        print_line(ancestor, 0)
        if ancestor.ancestors:
            say("in ", (breadcrumb(ancestor), "cyan"))


def dump(
    name: Annotated[
        str | None, typer.Argument(help="A provider. Default: all.", autocompletion=complete_provider)
    ] = None,
) -> None:
    """Write every published node as JSON Lines, depth first, in original order."""
    from aggregator.cli.output import write_json

    with opened(warn_of_faulty=False) as archives:
        is_empty, settings = True, archives.settings
        archives.providers(name)
        for node in archives.walk(name):
            write_json(node.to_json(), indent=False)
            is_empty = False
        # With no other provider and no record, a faulty one is all that can have been meant.
        if is_empty and not (name or settings.providers):
            name = next(iter(settings.broken), None)
        refuse_faulty_settings(settings, name)
        warn_of_faulty_settings(settings)
