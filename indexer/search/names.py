"""Widening a name in a query to the other forms of it that share its authority's URI."""

from collections.abc import Iterator, Sequence

from indexer import authorities, function_words, stems
from indexer.clauses import Stems
from indexer.search import significance
from indexer.search.current import CurrentIndex
from indexer.search.expressions import Expression, Synonym, Widened, all_of, leaves, side_by_side

# The names that are read from the records that have one of the query's, and the URIs that one name is widened to.
_MAX_NAMES, _MAX_AUTHORITIES = 1000, 20


def named_in(expression: Expression) -> Stems:
    """Matches the records that have a name with a URI which the query may mean."""
    runs = (text for _, _, text in _runs(side_by_side(expression)))
    return Stems(tuple(dict.fromkeys(map(authorities.entry, runs))), {stems.HEADINGS: 0})


def widen(expression: Expression, index: CurrentIndex) -> Expression:
    found = index.search(named_in(expression), limit=0, facets={"authorities": _MAX_NAMES})
    names = [authorities.Name.from_text(value) for value, _ in found.facets["authorities"]]
    parts: list[Expression | None] = list(original := side_by_side(expression))
    # The longest run first: "smith john" means one John Smith, and not every Smith.
    for start, end, text in sorted(_runs(original), key=lambda run: run[0] - run[1]):
        meant = dict.fromkeys(name.authority for name in names if name.is_meant_by(text))
        if meant and parts[start:end] == original[start:end] and (typed := all_of(original[start:end])):
            widened = Widened(typed, (Synonym("", tuple(meant)[:_MAX_AUTHORITIES]),))
            parts[start:end] = [widened, *[None] * (end - start - 1)]
    return all_of(parts) or expression


def _runs(parts: Sequence[Expression]) -> Iterator[tuple[int, int, list[str]]]:
    """Each run of parts that is made of plain words, as its start, its end and those words."""
    for start in range(len(parts)):
        text: list[str] = []
        for end, part in enumerate(parts[start : start + authorities.MAX_ENTRY_WORDS], start + 1):
            is_words = significance.is_plain(part) or (isinstance(part, Widened) and not part.is_qualifier)
            if not is_words or any(leaf.field for leaf in leaves(part)):
                break
            text = text + [leaf.words[0] for leaf in leaves(part) if leaf.words[0] not in function_words.ALL]
            if text:
                yield start, end, text
