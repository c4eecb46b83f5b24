"""How nodes look on a terminal."""

import shutil
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

from aggregator.cli.output import Span, say
from nestor import Node
from nestor.record import TEXT_FIELDS, Ancestor

if TYPE_CHECKING:
    from indexer.search import Results

_LABEL_WIDTH = 16


def heading(node: Node) -> list[Span]:
    description = node.description
    dates = ", ".join(date["text"] for date in description.get("dates", ()) if date["text"] not in node.title)
    details = ", ".join(filter(None, [node.level, description.get("reference_code"), dates]))
    return [(node.title, "bold"), f" ({details})" if details else ""]


def breadcrumb(node: Node, chain: Iterable[Ancestor] | None = None) -> str:
    titles = [ancestor.title for ancestor in (node.ancestors if chain is None else chain)]
    return " › ".join(titles)


def print_hits(hits: Iterable[Node], *, first: int = 1) -> None:
    for number, hit in enumerate(hits, first):
        say(f"{number:>2}. ", *heading(hit))
        if hit.ancestors:
            say("    in ", (breadcrumb(hit), "cyan"))
        say("    ", (f"{hit.provider}  {hit.id}", "dim"))


def print_line(node: Node, depth: int, *, with_id: bool = True) -> None:
    say("  " * depth, *heading(node), (f"  {node.id}" if with_id else "", "dim"))


def print_record(node: Node, children: list[Node], child_count: int) -> None:
    for depth, ancestor in enumerate(node.ancestors):
        say("  " * depth, (ancestor.title, "cyan"), (f"  {ancestor.id}", "dim"))
    print_line(node, len(node.ancestors))
    for child in children:
        say("  " * (len(node.ancestors) + 1), child.title, (f"  {child.id}", "dim"))
    if child_count > len(children):
        say(
            "  " * (len(node.ancestors) + 1),
            f"… and {child_count - len(children):,} more: nestor tree {node.id}",
        )
    say()
    description = node.description
    _print_field("Provider", [node.provider])
    _print_field("Identifier", [node.identifier or ""])
    _print_field("File", [description.get("file", "")])
    _print_field("Also in", [breadcrumb(node, chain) for chain in node.other_chains])
    _print_field("Dates", [date["text"] for date in description.get("dates", ())])
    for field in TEXT_FIELDS:
        values = description.get(field, [])
        texts = [f"{v.get('label', '')} {v['text']}".strip() if field == "containers" else v["text"] for v in values]
        _print_field(field.replace("_", " ").capitalize(), texts)
    _print_field("Digital objects", [link["url"] for link in description.get("digital_objects", ())])


def _print_field(label: str, values: list[str]) -> None:
    width = max(shutil.get_terminal_size((10_000, 0)).columns - _LABEL_WIDTH - 1, 30)
    for paragraph in (paragraph for value in values for paragraph in value.splitlines()):
        for line in textwrap.wrap(paragraph, width, break_long_words=False, break_on_hyphens=False):
            say((label.ljust(_LABEL_WIDTH), "dim"), " ", line)
            label = ""


def print_results(results: "Results", *, first: int = 1) -> None:
    say(f"{results.total:,} {'record matches' if results.total == 1 else 'records match'}.")
    print_hits(results.hits, first=first)
