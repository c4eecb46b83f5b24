"""Alternatives to a query that found nothing: the same query with a word corrected or left out."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from indexer.analysis import words
from indexer.clauses import AllOf, AnyOf, Clause, Fuzzy
from indexer.documents import NOTES, TOPICS, WORD_FIELDS, texts
from indexer.search.syntax import And, Expression, Words, joined, leaves, to_text
from nestor import Node
from nestor.record import inherited_texts

_MIN_CORRECTED_LENGTH = 3
_SAMPLE_SIZE = 20
_MAX_WORDS = 12


@dataclass(frozen=True)
class Alternative:
    expression: Expression
    explanation: str
    total: int
    #: How many of the typed words are kept. A corrected word counts for a little less than 1.
    kept: float


@dataclass(frozen=True)
class Lookups:
    """The searches that `alternatives` needs. Both keep the filters of the query that found nothing."""

    count: Callable[[Expression], int]
    #: Gives up to N nodes that match the clause and have the expression's words, own or inherited.
    sample: Callable[[Expression | None, Clause, int], list[Node]]


def alternatives(expression: Expression, lookups: Lookups) -> list[Alternative]:
    """Similar queries that have hits: those that keep the most words first, then those with the fewest hits."""
    parts: list[Expression] = list(expression.parts) if isinstance(expression, And) else [expression]
    single_words: list[Expression] = [Words((word,)) for leaf in leaves(expression) for word in leaf.words]
    del single_words[_MAX_WORDS:]
    found = list(_one_change(parts, lookups)) if len(parts) <= _MAX_WORDS else []
    if single_words != parts and not any(each.kept > len(parts) - 1 for each in found):
        found += _if_it_has_hits(single_words, "with its words in any order and place", len(parts) - 0.5, lookups)
        found = found or list(_one_change(single_words, lookups))
    return sorted(found or _several_changes(single_words, lookups), key=lambda each: (-each.kept, each.total))


def _if_it_has_hits(parts: Sequence[Expression], explanation: str, kept: float, lookups: Lookups) -> list[Alternative]:
    """The query made of these parts, in a list, or an empty list if that query has no hits."""
    expression = joined(And, parts)
    total = lookups.count(expression) if expression and any(leaves(expression)) else 0
    return [Alternative(expression, explanation, total, kept)] if expression and total else []


def _one_change(parts: list[Expression], lookups: Lookups) -> Iterator[Alternative]:
    # If a word occurs nowhere in the index, only that word is changed.
    unknown = [n for n, part in enumerate(parts) if isinstance(part, Words) and not lookups.count(part)]
    for n in unknown[:1] or range(len(parts)):
        part, before, after = parts[n], parts[:n], parts[n + 1 :]
        yield from _if_it_has_hits(before + after, f"without {_quoted(part)}", len(parts) - 1, lookups)
        for correction, edits in _corrections(part, joined(And, before + after), lookups):
            explanation = f"with {_quoted(correction)} for {_quoted(part)}"
            # A real word is as likely to be misremembered as mistyped.
            kept = len(parts) - (edits / 4 if unknown else 1)
            yield from _if_it_has_hits([*before, correction, *after], explanation, kept, lookups)


def _several_changes(parts: list[Expression], lookups: Lookups) -> list[Alternative]:
    """Keep each word that still finds something, corrected if need be, starting from the rarest."""
    hit_counts = {part: lookups.count(part) or float("inf") for part in parts}
    kept: dict[Expression, Expression] = {}
    for part in sorted(hit_counts, key=hit_counts.__getitem__):
        if lookups.count(And((*kept.values(), part))):
            kept[part] = part
        elif corrections := _corrections(part, joined(And, list(kept.values())), lookups):
            kept[part] = corrections[0][0]
    changes = [
        f"with {_quoted(kept[part])} for {_quoted(part)}" if part in kept else f"without {_quoted(part)}"
        for part in hit_counts
        if kept.get(part) != part
    ]
    return _if_it_has_hits([kept[part] for part in hit_counts if part in kept], ", ".join(changes), len(kept), lookups)


def _corrections(part: Expression, rest: Expression | None, lookups: Lookups) -> list[tuple[Words, int]]:
    """Spelling corrections, with their edit distances, taken from records that match the rest of the query."""
    if not isinstance(part, Words) or len(part.words) > 1 or part.is_prefix:
        return []
    word = part.words[0]
    if len(word) < _MIN_CORRECTED_LENGTH:
        return []
    for edits in (1, 2) if len(word) > 5 else (1,):
        near = AllOf([AnyOf([Fuzzy(field, word, edits) for field in WORD_FIELDS])])
        seen = Counter(
            other
            for node in lookups.sample(rest, near, _SAMPLE_SIZE)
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
    inherited = [text for step in node.path for text in inherited_texts(step.description)]
    return list(dict.fromkeys(words(" ".join(inherited + own))))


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


def _quoted(part: Expression) -> str:
    return f"“{to_text(part).strip(chr(34))}”"
