"""Running searches. The index gives ids, and the nodes are then read from the store."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

from harvester.store import Tree
from indexer.analysis import spans, words
from indexer.clauses import AllOf, AnyOf, Clause, Scored, Term, TermSet
from indexer.documents import by_decade
from indexer.engine import Engine, Matches
from indexer.errors import QueryError
from indexer.search import closest, ranking, syntax
from indexer.search.current import CurrentIndex
from indexer.search.highlights import Highlighter
from indexer.search.request import FACETS, Change, FacetValue, Group, Hit, Results, Search
from indexer.search.syntax import Expression, Words
from indexer.search.thesaurus import Thesaurus
from nestor import Node

_SORT_FIELDS = {"relevance": None, "date": "oldest", "-date": "newest", "order": "order"}
# An upper bound on the distinct values of `decades`, each of which is a pair of a first and a last decade.
_MAX_DECADE_PAIRS = 25_000
_MAX_CHANGES = 6
_FEW_HITS = 5
_GROUP_BATCH_SIZE = 100
_SUGGESTION_SAMPLE = 40


class Searcher:
    """Searches within one read transaction. `annotated` lets records be found through their annotations.

    The public methods take the request as `asked`, a name that callers may pass by keyword and so has to stay.
    """

    def __init__(
        self, tree: Tree, engine: Engine, thesaurus: Thesaurus | None = None, annotated: ranking.Annotated | None = None
    ) -> None:
        self._tree, self._index = tree, CurrentIndex(tree, engine)
        self._thesaurus = thesaurus or Thesaurus()
        has_code = cache(lambda code: self._index.search(Term("code", code), limit=0).total > 0)
        self._ranking = ranking.Ranking(has_code, annotated and cache(annotated))

    def search(self, asked: Search) -> Results:
        expression = self._parse(asked)
        sizes = (
            dict.fromkeys(FACETS.values(), asked.facet_size) | {"decades": _MAX_DECADE_PAIRS}
            if asked.facet_size
            else None
        )
        matches = self._run(asked, self._clause(asked, expression, text=asked.text), facets=sizes)
        if not matches.total:
            return self._closest(asked, expression)
        decades = by_decade(matches.facets.get("decades", ()))
        results = Results(matches.total, self._hits(matches.ids, expression), self._facets(matches), decades)
        if not self._has_only_weak_hits(asked, expression, matches):
            return results
        near = self._closest(replace(asked, limit=asked.limit - matches.total), expression, excluded_ids=matches.ids)
        return replace(results, closest=near.closest, changes=near.changes)

    def ids(self, asked: Search) -> Matches:
        """The ids and the number of the hits, without reading their nodes from the store."""
        return self._run(asked, self._clause(asked, self._parse(asked), text=asked.text))

    def groups(self, asked: Search, *, hits_each: int = 3) -> list[Group]:
        """A group for each root, in the order of their first hits. `offset` and `limit` count groups."""
        expression = self._parse(asked)
        clause = self._clause(asked, expression, text=asked.text)
        roots: dict[str, None] = {}
        while len(roots) < asked.offset + asked.limit:
            others = AllOf([clause], excluded=[TermSet("fonds", list(roots)), TermSet("id", list(roots))])
            found = self._run(replace(asked, offset=0, limit=_GROUP_BATCH_SIZE), others)
            before = len(roots)
            roots.update((node.path[0].id, None) for node in self._tree.nodes(found.ids))
            if len(roots) == before:
                break
        groups = []
        for root in self._tree.nodes(list(roots)[asked.offset : asked.offset + asked.limit]):
            in_root = AllOf([clause, AnyOf([Term("fonds", root.id), Term("id", root.id)])])
            found = self._run(replace(asked, offset=0, limit=hits_each), in_root)
            groups.append(Group(root, found.total, self._hits(found.ids, expression)))
        return groups

    def suggest(self, asked: Search) -> tuple[list[str], list[Node]]:
        """Completions of the query's last word, each of which has hits, and records whose titles match."""
        typed = list(spans(asked.text))
        if not typed or typed[-1][1] < len(asked.text) or len(start := "".join(typed[-1][2])) < 2:
            return [], []
        try:
            before = syntax.parse(asked.text[: typed[-1][0]])
        except QueryError:
            return [], []
        expression = syntax.joined(syntax.And, [before, Words((start,), "title", is_prefix=True)])
        found = self._run(replace(asked, limit=_SUGGESTION_SAMPLE, offset=0), self._clause(asked, expression))
        nodes = self._tree.nodes(found.ids)
        endings = Counter(word for node in nodes for word in dict.fromkeys(words(node.title)) if word.startswith(start))
        return [asked.text + word[len(start) :] for word, _ in endings.most_common(asked.limit)], nodes[: asked.limit]

    def _parse(self, request: Search) -> Expression | None:
        if request.within:
            self._tree.node(request.within)
        if request.first_year is not None and request.last_year is not None and request.first_year > request.last_year:
            raise QueryError(f"The first year, {request.first_year}, comes after the last, {request.last_year}.")
        expression = syntax.parse(request.text)
        if expression is None and request.text.strip() not in ("", "*"):
            raise QueryError("There is no word to search for.")
        return expression

    def _clause(self, request: Search, expression: Expression | None, *, text: str = "") -> Clause:
        expanded = expression and self._thesaurus.expand(expression)
        return AllOf(
            [self._ranking.clause(expanded, inherited=request.inherited, text=text), *ranking.filters(request)]
        )

    def _run(self, request: Search, clause: Clause, facets: dict[str, int] | None = None) -> Matches:
        # With no word to rank by, the archive's own order is the useful one.
        sort = _SORT_FIELDS[request.sort] or (None if words(request.text) else "order")
        return self._index.search(clause, limit=request.limit, offset=request.offset, sort=sort, facets=facets)

    def _hits(self, ids: list[str], expression: Expression | None) -> list[Hit]:
        highlighter = Highlighter(syntax.leaves(self._thesaurus.expand(expression)) if expression else ())
        return [highlighter.hit(node) for node in self._tree.nodes(ids)]

    def _facets(self, matches: Matches) -> dict[str, list[FacetValue]]:
        counted = {name: matches.facets[field] for name, field in FACETS.items() if field in matches.facets}
        titles = {node.id: node.title for node in self._tree.nodes([value for value, _ in counted.get("fonds", ())])}
        return {
            name: [
                FacetValue(value, titles[value] if name == "fonds" else value, count)
                for value, count in values
                if name != "fonds" or value in titles
            ]
            for name, values in counted.items()
        }

    def _has_only_weak_hits(self, request: Search, expression: Expression | None, matches: Matches) -> bool:
        """Whether a query of three or more words has only a few hits, each of which needs a long note to match."""
        is_few = len(matches.ids) == matches.total <= _FEW_HITS and matches.total < request.limit
        if not is_few or not isinstance(expression, syntax.And) or len(expression.parts) < 3:
            return False
        weak = AllOf([TermSet("id", matches.ids), self._ranking.only_in_long_note(expression)])
        return self._index.search(weak, limit=0).total == matches.total

    def _closest(self, request: Search, expression: Expression | None, *, excluded_ids: Sequence[str] = ()) -> Results:
        if expression is None or not request.limit:
            return Results(0, [])
        lookups = closest.Lookups(cache(partial(self._count, request, excluded_ids)), partial(self._sample, request))
        best = closest.alternatives(expression, lookups)[:_MAX_CHANGES]
        if not best:
            return Results(0, [])
        # A score grows with the number of words, so shorter queries get a bonus that makes the scores comparable.
        lengths = [sum(1 for _ in syntax.leaves(each.expression)) for each in best]
        choices = [
            AllOf(
                [
                    self._clause(request, each.expression),
                    Scored(AllOf([]), 15 * (max(lengths) - length) + _alternative_bonus(each)),
                ]
            )
            for each, length in zip(best, lengths, strict=True)
        ]
        first_page = replace(request, offset=0, sort="relevance")
        ids = self._run(first_page, AllOf([AnyOf(choices)], excluded=[TermSet("id", excluded_ids)])).ids
        hits: dict[str, Hit] = {}
        for each in best:
            own = AllOf([self._clause(request, each.expression), TermSet("id", [i for i in ids if i not in hits])])
            for hit in self._hits(self._run(first_page, own).ids, each.expression):
                hits[hit.node.id] = replace(hit, found_by=syntax.to_text(each.expression))
        if excluded_ids:
            best = [replace(each, total=self._count(request, (), each.expression)) for each in best]
        changes = [Change(syntax.to_text(each.expression), each.explanation, each.total) for each in best]
        changes = [each for each in changes if any(hit.found_by == each.query for hit in hits.values())]
        return Results(0, [], closest=[hits[each] for each in ids if each in hits], changes=changes)

    def _count(self, request: Search, excluded_ids: Sequence[str], expression: Expression) -> int:
        others = AllOf([self._clause(request, expression)], excluded=[TermSet("id", excluded_ids)])
        return self._index.search(others, limit=0).total

    def _sample(self, request: Search, rest: Expression | None, clause: Clause, size: int) -> list[Node]:
        anywhere = self._clause(replace(request, inherited=True), rest)
        if rest and not self._index.search(anywhere, limit=0).total:
            return []
        return self._tree.nodes(self._index.search(AllOf([anywhere, clause]), limit=size).ids)


def _alternative_bonus(alternative: closest.Alternative) -> float:
    """A bonus for keeping more of the typed words and, to a lesser degree, for having fewer hits."""
    return 16 * alternative.kept + round(16 * max(4 - math.log2(alternative.total) / 4, 0)) / 16
