"""Showing which words matched in a record, and which in an ancestor. Only positions are given, never markup."""

from collections.abc import Iterable, Iterator, Sequence

from indexer import languages
from indexer.analysis import spans, words
from indexer.documents import NOTES, TOPICS
from indexer.search.request import Hit, Snippet, Span
from indexer.search.syntax import Words
from nestor import Node
from nestor.record import inherited_texts

_SNIPPET_LENGTH = 180
_LEAD_IN = 50
_MAX_SNIPPETS = 2


class Highlighter:
    def __init__(self, leaves: Iterable[Words]) -> None:
        self._query_words = [(word, leaf) for leaf in leaves for word in leaf.words]
        self._stems = {
            word: _stems(word) for word, leaf in self._query_words if not leaf.is_exact and not leaf.is_prefix
        }
        # A quick pre-check: every matching word begins with one of these prefixes.
        self._prefixes = tuple({word[:3] for word, _ in self._query_words})
        self._match_cache: dict[str, list[tuple[str, str | None]]] = {}
        self._ancestors: dict[str, tuple[list[Span], set[str], list[tuple[Snippet, set[str]]]]] = {}

    def hit(self, node: Node, *, found_by: str | None = None) -> Hit:
        title_spans, own = self._find(node.title, "title")
        snippets = []
        for field, kind, text in _own_texts(node):
            if len(own) == len(self._query_words):
                break
            # Each snippet starts at a query word that no earlier snippet shows.
            while (unshown := self._find(text, kind, skip=own))[1]:
                match_spans, match_words = unshown
                new_spans = self._find(text, kind, only=match_words - own)[0]
                snippets.append(snippet := _snippet(field, text, match_spans, at=new_spans[0] if new_spans else None))
                shown = self._find(snippet.text, kind)[1]
                own |= shown if shown - own and len(snippets) < _MAX_SNIPPETS else match_words
        ancestor_spans, inherited = {}, set()
        ancestor_passages = []
        for ancestor in (each for chain in (node.ancestors, *node.other_chains) for each in reversed(chain)):
            if ancestor.id not in self._ancestors:
                title, *others = inherited_texts(ancestor.description)
                found_in = [(text, *self._find(text, "context")) for text in others]
                passages = [
                    (_snippet("ancestor", text, match_spans), match_words)
                    for text, match_spans, match_words in found_in
                    if match_words
                ]
                self._ancestors[ancestor.id] = *self._find(title, "context"), passages
            found_spans, found, passages = self._ancestors[ancestor.id]
            if found:
                ancestor_spans[ancestor.id] = found_spans
                inherited |= found
            ancestor_passages += passages
        for snippet, found in ancestor_passages:
            if found - own - inherited:
                snippets.append(snippet)
                inherited |= found
        own_words, inherited_words = self._in_order(own), self._in_order(inherited - own)
        return Hit(node, title_spans, ancestor_spans, snippets[:_MAX_SNIPPETS], own_words, inherited_words, found_by)

    def _in_order(self, found: set[str]) -> list[str]:
        return [word for word in dict.fromkeys(word for word, _ in self._query_words) if word in found]

    def _find(
        self, text: str, kind: str, *, skip: Iterable[str] = (), only: set[str] | None = None
    ) -> tuple[list[Span], set[str]]:
        """The spans of query words in a text, and the set of those words. Both are empty if all are in `skip`."""
        if text.isascii() and not any(map(text.lower().__contains__, self._prefixes)):
            return [], set()
        matching = {
            word: sought
            for word in set(words(text))
            if word.startswith(self._prefixes)
            and (sought := {each for each, field in self._matches(word) if field in (None, kind)})
            and (only is None or sought & only)
        }
        found = set().union(*matching.values())
        if found.issubset(skip):
            return [], set()
        return [(start, end) for start, end, each in spans(text) if not matching.keys().isdisjoint(each)], found

    def _matches(self, word: str) -> list[tuple[str, str | None]]:
        if word not in self._match_cache:
            self._match_cache[word] = [
                (sought, leaf.field)
                for sought, leaf in self._query_words
                if word == sought
                or (leaf.is_prefix and word.startswith(sought))
                or (word[:3] == sought[:3] and not self._stems.get(sought, set()).isdisjoint(_stems(word)))
            ]
        return self._match_cache[word]


def _stems(word: str) -> set[str]:
    return set(languages.stems([word], languages.ALL).split())


def _own_texts(node: Node) -> Iterator[tuple[str, str, str]]:
    """For each value of the node: its description field, the query field that searches it, and its text."""
    description = node.description
    yield "reference_code", "ref", description.get("reference_code", "")
    yield from (("creators", "creator", value["text"]) for value in description.get("creators", ()))
    yield from (("dates", "", date["text"]) for date in description.get("dates", ()))
    for field in (*TOPICS, "scope_note", *NOTES):
        yield from ((field, "", value["text"]) for value in description.get(field, ()))
    yield from (("digital_objects", "", link.get("title", "")) for link in description.get("digital_objects", ()))


def _snippet(field: str, text: str, found: Sequence[Span], *, at: Span | None = None) -> Snippet:
    first, first_end = at or (found[0] if found else (0, 0))
    start = text.find(" ", first - _LEAD_IN, first) + 1 if first > _LEAD_IN and len(text) > _SNIPPET_LENGTH else 0
    start = start or (first if first > _SNIPPET_LENGTH - _LEAD_IN else 0)
    end = start + _SNIPPET_LENGTH
    end = max(text.rfind(" ", start, end), first_end) if end < len(text) else len(text)
    lead = "… " * (start > 0)
    shift = len(lead) - start
    passage = lead + text[start:end].replace("\n", " ") + " …" * (end < len(text))
    return Snippet(field, passage, [(a + shift, b + shift) for a, b in found if start <= a and b <= end])
