"""Searching annotations with CQL and the FAST context set. The text is parsed by cql-parser."""

import re
from collections import Counter, deque
from typing import Any

import cql
from cql.lexer import CQLLexerError
from cql.parser import CQLParserError, CQLTriple

from harvester.store.annotations import Annotation, Visible
from indexer.analysis import words
from indexer.errors import QueryError
from indexer.search.expressions import Words
from portal.annotations.accounts import is_valid_name
from portal.annotations.word_search import with_words

Scores = dict[str, float]

TEXT, AUTHOR, TAG = "fast.annotation.text", "fast.annotation.author.identifier", "fast.annotation.tag"
#: The share of a match's score that its parent and replies get. It applies again at each further step.
_THREAD_SHARES = {"nothread": 0, "halfthread": 0.5, "fullthread": 0.9}
_MAX_QUERY_LENGTH = 1000
_MAX_BY_AUTHOR = 20_000
_QUOTED = r'"(?:\\.|[^"\\])*"'


def search(visible: Visible, query: str) -> list[tuple[Annotation, float]]:
    """The annotations that match a CQL query, best first, each with its score."""
    if len(query) > _MAX_QUERY_LENGTH:
        raise QueryError(f"A CQL query can be at most {_MAX_QUERY_LENGTH} characters long.")
    # cql-parser takes exponential time on an unclosed quotation mark, so reject that first.
    if '"' in re.sub(_QUOTED, "", query):
        raise QueryError("That is not valid CQL: a quotation mark is not closed.")
    try:
        parsed = cql.parse(query)
    except (CQLParserError, CQLLexerError) as error:
        raise QueryError(f"That is not valid CQL: {str(error.args[0]).rstrip('.')}.") from error
    if parsed is None:
        raise QueryError("That is not valid CQL.")
    if parsed.root.sortSpecs:
        raise QueryError("sortBy is not supported: annotations come best first.")
    scores = _evaluate(visible, parsed.root)
    found = sorted(visible.read_once(scores).values(), key=lambda each: (-scores[each.id], each.created_at, each.id))
    return [(each, round(scores[each.id], 4)) for each in found if not each.is_deleted]


def _evaluate(visible: Visible, part: Any) -> Scores:
    if not isinstance(part, CQLTriple):
        share = _THREAD_SHARES[_modifier(part.relation, "thread", _THREAD_SHARES, "halfthread") or "nothread"]
        return _spread_along_threads(visible, _clause(visible, part), share)
    left, right = _evaluate(visible, part.left), _evaluate(visible, part.right)
    operator = part.operator.value.lower()
    is_loose = _modifier(part.operator, "match", ("loosematch", "exactmatch"), "exactmatch") == "loosematch"
    if operator == "not":
        return {key: score for key, score in left.items() if key not in right}
    if operator not in ("and", "or"):
        raise QueryError(f"The operator {operator} is not supported: use and, or or not.")
    both = left.keys() & right.keys()
    return {
        key: left.get(key, 0) + right.get(key, 0)
        for key in (both if operator == "and" and not is_loose else left | right)
    }


def _modifier(owner: Any, name: str, values: Any, default: str) -> str | None:
    chosen = None
    for modifier in (owner and owner.modifiers) or ():
        chosen = (modifier.value or default).lower()
        if modifier.name.basename.lower() != name or chosen not in values:
            raise QueryError(
                f"The modifier {modifier.toCQL()} is not supported there: use /{name}= with {' or '.join(values)}."
            )
    return chosen


def _clause(visible: Visible, clause: Any) -> Scores:
    index = str(clause.index or TEXT).lower()
    relation = clause.relation.comparitor.basename.lower() if clause.relation else "="
    if index in (TEXT, "cql.serverchoice") and relation in ("=", "any", "all", "adj", "=="):
        return _by_text(visible, clause.term, relation)
    if index == AUTHOR and relation in ("=", "=="):
        written = visible.ids_by(clause.term, limit=_MAX_BY_AUTHOR) if is_valid_name(clause.term) else []
        return dict.fromkeys(written, 1)
    if index == TAG and relation in ("=", "=="):
        wanted = words(clause.term)
        candidates = visible.read_once(_by_text(visible, clause.term, "=="))
        return {each.id: 1 for each in candidates.values() if wanted in map(words, each.tags)}
    raise QueryError(f"{index} {relation} is not supported. The indexes are {TEXT}, {AUTHOR} and {TAG}.")


def _by_text(visible: Visible, term: str, relation: str) -> Scores:
    """Score annotations by their text. With `=`, more matching words score higher, and the exact phrase highest."""
    wanted = [Words((word,), is_prefix=token.endswith("*")) for token in term.split() for word in words(token)]
    if not wanted:
        return {}
    phrase = with_words(visible, Words(tuple(words(term)), is_exact=True))
    if relation in ("adj", "=="):
        return dict.fromkeys(phrase, 1)
    counts = Counter(key for each in wanted for key in with_words(visible, each))
    fewest = len(wanted) if relation == "all" else 1
    return {key: 0.9 * count / len(wanted) + 0.1 * (key in phrase) for key, count in counts.items() if count >= fewest}


def _spread_along_threads(visible: Visible, scores: Scores, share: float) -> Scores:
    """Spread each match's score up to its parents and down to its replies, multiplied by `share` at each step."""
    if not share:
        return scores
    parents = visible.parents_on({each.record_id for each in visible.read_once(scores).values()})
    upward = {key: [parent] for key, parent in parents.items() if parent in parents}
    downward: dict[str, list[str]] = {}
    for key, [parent] in upward.items():
        downward.setdefault(parent, []).append(key)
    spread = dict(scores)
    for neighbours in (upward, downward):
        reached, queue = dict(scores), deque(sorted(scores, key=scores.__getitem__, reverse=True))
        while queue:
            for neighbour in neighbours.get(key := queue.popleft(), ()):
                if reached[key] * share > reached.get(neighbour, 0):
                    reached[neighbour] = reached[key] * share
                    queue.append(neighbour)
        spread |= {key: max(score, spread.get(key, 0)) for key, score in reached.items()}
    return spread
