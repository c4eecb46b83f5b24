"""Finding annotations by their words, and records through their annotations.

This is done in the store and not in the index, so that what a search finds can depend on who asks.
"""

from collections.abc import Iterable

from harvester.store import Tree
from harvester.store.annotations import Annotation, Visible
from indexer import languages
from indexer.analysis import words
from indexer.search import Search, syntax
from indexer.search.syntax import Expression, Not, Or, Words


def with_words(visible: Visible, wanted: Words) -> dict[str, str]:
    """The annotations that hold a word or a phrase, from id to record id."""
    first, *rest = wanted.words
    stems = [] if wanted.is_exact or wanted.is_prefix or rest else languages.stems([first], languages.ALL).split()
    found = visible.with_word([first, *stems], is_prefix=wanted.is_prefix)
    if not rest or not found:
        return found
    phrase = f" {' '.join(wanted.words)} "
    return {
        each.id: each.record_id
        for each in visible.by_id(found).values()
        if any(phrase in f" {' '.join(words(text))} " for text in (each.text, *each.tags))
    }


def records_with(visible: Visible, wanted: Words) -> list[str]:
    return sorted(set(with_words(visible, wanted).values()))


def matching(visible: Visible, text: str) -> list[Annotation]:
    """Those that match a query in the search box's language, newest first."""
    expression = syntax.parse(text)
    return newest_first(visible.by_id(_ids(visible, expression) if expression else ()).values())


def beside_search(visible: Visible, tree: Tree, asked: Search) -> list[Annotation]:
    """Those that match a search's words, on records within its subtree, provider and fonds."""
    found = matching(visible, asked.text)
    scopes = {*asked.filters.get("fonds", ()), *filter(None, [asked.within])}
    providers = set(asked.filters.get("provider", ()))
    if not scopes and not providers:
        return found
    nodes = tree.nodes([each.record_id for each in found])
    inside = {node.id for node in nodes if scopes <= {step.id for step in node.path} and providers <= {node.provider}}
    return [each for each in found if each.record_id in inside]


def newest_first(found: Iterable[Annotation]) -> list[Annotation]:
    return sorted(found, key=lambda each: (each.created_at, each.id), reverse=True)


def _ids(visible: Visible, expression: Expression) -> set[str]:
    if isinstance(expression, Words):
        return set() if expression.field else set(with_words(visible, expression))
    if isinstance(expression, Not):
        return set()
    if isinstance(expression, Or):
        return set().union(*(_ids(visible, part) for part in expression.parts))
    wanted = [_ids(visible, part) for part in expression.parts if not isinstance(part, Not)]
    found = set.intersection(*wanted) if wanted else set()
    return found.difference(*(_ids(visible, part.part) for part in expression.parts if found and isinstance(part, Not)))
