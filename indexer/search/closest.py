"""Alternatives to a query that found nothing: the same query with a word corrected or left out."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from indexer.analysis import words
from indexer.clauses import AllOf, AnyOf, Clause, Fuzzy
from indexer.documents import NOTES, TOPICS, WORD_FIELDS, texts
from indexer.search.syntax import And, Expression, Words, joined, leaves, written
from nestor import Node
from nestor.record import lent_texts

_SHORTEST_CORRECTED = 3
_SAMPLE = 20
_MOST_WORDS = 12


@dataclass(frozen=True)
class Alternative:
    expression: Expression
    explanation: str
    total: int
    #: How many of the typed words are kept. A corrected word counts for a little less than 1.
    kept: float


@dataclass(frozen=True)
class Probe:
    """The searches that `alternatives` needs. Both keep the filters of the query that found nothing."""

    count: Callable[[Expression], int]
    #: Gives up to N nodes that match the clause and have the expression's words, own or inherited.
    sample: Callable[[Expression | None, Clause, int], list[Node]]


def alternatives(expression: Expression, probe: Probe) -> list[Alternative]:
    """Similar queries that have hits: those that keep the most words first, then those with the fewest hits."""
    parts: list[Expression] = list(expression.parts) if isinstance(expression, And) else [expression]
    loose: list[Expression] = [Words((word,)) for leaf in leaves(expression) for word in leaf.words]
    del loose[_MOST_WORDS:]
    found = list(_one_change(parts, probe)) if len(parts) <= _MOST_WORDS else []
    if loose != parts and not any(each.kept > len(parts) - 1 for each in found):
        found += _tried(loose, "with its words in any order and place", len(parts) - 0.5, probe)
        found = found or list(_one_change(loose, probe))
    return sorted(found or _several_changes(loose, probe), key=lambda each: (-each.kept, each.total))


def _tried(parts: Sequence[Expression], explanation: str, kept: float, probe: Probe) -> list[Alternative]:
    """The query made of these parts, in a list, or an empty list if that query has no hits."""
    expression = joined(And, parts)
    total = probe.count(expression) if expression and any(leaves(expression)) else 0
    return [Alternative(expression, explanation, total, kept)] if expression and total else []


def _one_change(parts: list[Expression], probe: Probe) -> Iterator[Alternative]:
    # If a word occurs nowhere in the index, only that word is changed.
    unknown = [n for n, part in enumerate(parts) if isinstance(part, Words) and not probe.count(part)]
    for n in unknown[:1] or range(len(parts)):
        part, before, after = parts[n], parts[:n], parts[n + 1 :]
        yield from _tried(before + after, f"without {_named(part)}", len(parts) - 1, probe)
        for correction, edits in _corrections(part, joined(And, before + after), probe):
            explanation = f"with {_named(correction)} for {_named(part)}"
            # A real word is as likely to be misremembered as mistyped.
            kept = len(parts) - (edits / 4 if unknown else 1)
            yield from _tried([*before, correction, *after], explanation, kept, probe)


def _several_changes(parts: list[Expression], probe: Probe) -> list[Alternative]:
    """Keep each word that still finds something, corrected if need be, starting from the rarest."""
    rarity = {part: probe.count(part) or float("inf") for part in parts}
    kept: dict[Expression, Expression] = {}
    for part in sorted(rarity, key=rarity.__getitem__):
        if probe.count(And((*kept.values(), part))):
            kept[part] = part
        elif corrections := _corrections(part, joined(And, list(kept.values())), probe):
            kept[part] = corrections[0][0]
    changes = [
        f"with {_named(kept[part])} for {_named(part)}" if part in kept else f"without {_named(part)}"
        for part in rarity
        if kept.get(part) != part
    ]
    return _tried([kept[part] for part in rarity if part in kept], ", ".join(changes), len(kept), probe)


def _corrections(part: Expression, rest: Expression | None, probe: Probe) -> list[tuple[Words, int]]:
    """Spelling corrections, with their edit distances, taken from records that match the rest of the query."""
    if not isinstance(part, Words) or len(part.words) > 1 or part.is_prefix:
        return []
    word = part.words[0]
    if len(word) < _SHORTEST_CORRECTED:
        return []
    for edits in (1, 2) if len(word) > 5 else (1,):
        near = AllOf([AnyOf([Fuzzy(field, word, edits) for field in WORD_FIELDS])])
        seen = Counter(
            other
            for node in probe.sample(rest, near, _SAMPLE)
            for other in _words_of(node)
            if _is_near(word, other, edits)
        )
        if seen:
            return [(replace(part, words=(other,)), edits) for other, _ in seen.most_common(3)]
    return []


def _words_of(node: Node) -> list[str]:
    own = texts(node.description, [*TOPICS, "scope_note", *NOTES]) + [
        d["text"] for d in node.description.get("dates", ())
    ]
    lent = [text for step in node.path for text in lent_texts(step.description)]
    return list(dict.fromkeys(words(" ".join(lent + own))))


def _is_near(word: str, other: str, edits: int) -> bool:
    """Whether two words differ, but by at most `edits` insertions, deletions, substitutions and swaps."""
    return word != other and _is_within(word, other, edits)


def _is_within(a: str, b: str, edits: int) -> bool:
    if abs(len(a) - len(b)) > edits:
        return False
    same = next((n for n, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))
    a, b = a[same:], b[same:]
    if not a or not b or not edits:
        return max(len(a), len(b)) <= edits
    rests = [(a[1:], b[1:]), (a[1:], b), (a, b[1:]), *([(a[2:], b[2:])] if a[:2] == b[1::-1] else [])]
    return any(_is_within(x, y, edits - 1) for x, y in rests)


def _named(part: Expression) -> str:
    return f"“{written(part).strip(chr(34))}”"
