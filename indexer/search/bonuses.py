"""What a hit scores beyond its single words: for having them as they were typed, side by side, or as its whole name."""

from collections.abc import Sequence

from indexer import stems
from indexer.analysis import normalise_code
from indexer.clauses import AllOf, AnyOf, Clause, Scored, Stems, Term, TermSet
from indexer.documents import long_words
from indexer.search.expressions import Expression, Widened, Words, leaves
from indexer.search.ranking import FIELDS, Ranking, has_stems, in_field, in_fields, points, weighed_parts
from indexer.text_fields import CONTEXT_FIELDS, OWN_FIELDS

# Each is a share of the rarity, in which a match in a title counts 1.
#: For each word that is there in the very form that was typed.
_AS_TYPED = 0.2
#: For each word of the query that is not required, and that the title has all the same.
_FUNCTION_WORD = 0.1
#: For the words side by side.
_PHRASE = 0.15
#: For all the words in the titles of the record and its ancestors, with no need for a note.
_ALL_IN_TITLES = 0.15
#: For a title that has all the words and no others. It outweighs any repetition in a note.
_WHOLE_TITLE = 1.0
#: For a fonds that the words name. It comes before a file of that name.
_FONDS = 1.25
#: A reference code that is typed whole comes first. One word or number may not be meant as a code.
_CODE, _CODE_OF_ONE_PART = 5, 1.1

_PHRASE_FIELDS = ("title", "topic", "scope", "long_note")
# Longer queries have so few hits that these would hardly change their order.
_MAX_WORDS = 8


def bonuses(ranking: Ranking, expression: Expression, typed: Expression) -> list[Clause]:
    """`typed` also has the words that a hit need not have, which a title may have all the same."""
    required, whole = leaves(expression), ranking.rarity_of(expression)
    if not 0 < len(required) <= _MAX_WORDS:
        return []
    found: list[Clause] = []
    for part in weighed_parts(expression):
        if isinstance(leaf := part.typed if isinstance(part, Widened) else part, Words) and has_stems(leaf):
            found.append(_as_typed(leaf, FIELDS[leaf.field], ranking.rarity_of(part) * _AS_TYPED))
    phrase = tuple(word for leaf in leaves(typed) for word in leaf.words)
    if 1 < len(phrase) <= 2 * _MAX_WORDS and not any(leaf.is_prefix for leaf in required):
        found.append(_as_typed(Words(phrase), _PHRASE_FIELDS, whole * _PHRASE))
        unrequired = dict.fromkeys(leaf for leaf in leaves(typed) if leaf not in required)
        found += [Scored(in_field("title", leaf), points(whole * _FUNCTION_WORD)) for leaf in unrequired]
    if len(required) > 1:
        found.append(Scored(AllOf(_each_in(required, ("title", *CONTEXT_FIELDS))), points(whole * _ALL_IN_TITLES)))
    lengths = {long_words(phrase), long_words(word for leaf in required for word in leaf.words)}
    is_whole = AllOf([TermSet("title_words", sorted(map(str, lengths))), *map(_in_title, required)])
    is_named = AllOf([Term("is_fonds", "true"), *_each_in(required, ("title", "creator"))])
    return [*found, Scored(is_whole, points(whole * _WHOLE_TITLE)), Scored(is_named, points(whole * _FONDS))]


def as_code(text: str, rarity: float) -> Clause | None:
    """The clause of the record whose reference code is the whole query."""
    if code := normalise_code(text.strip().removeprefix("ref:")):
        return Scored(Term("code", code), points(rarity * (_CODE if "." in code else _CODE_OF_ONE_PART)))
    return None


def _as_typed(leaf: Words, fields: Sequence[str], bonus: float) -> Clause:
    """The same for all of the record's own text, whose places are weighed already."""
    own = AnyOf([in_field(field, leaf) for field in fields if field in OWN_FIELDS])
    inherited = in_fields(leaf, [field for field in fields if field in CONTEXT_FIELDS], bonus)
    return AnyOf([Scored(own, points(bonus)), *inherited])


def _each_in(required: Sequence[Words], fields: Sequence[str]) -> list[Clause]:
    return [AnyOf([in_field(field, leaf) for field in fields]) for leaf in required]


def _in_title(leaf: Words) -> Clause:
    by_stem = [Stems(stems.of_word(leaf.words[0]), {stems.TITLE: 0})] if has_stems(leaf) else []
    return AnyOf([in_field("title", leaf), *by_stem])
