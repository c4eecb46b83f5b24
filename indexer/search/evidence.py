"""Making a hit of a node: which of the query's words and synonyms it has, and where."""

from dataclasses import replace

from indexer import authorities, function_words
from indexer.analysis import words
from indexer.documents import DocumentBuilder
from indexer.search.document_terms import DocumentTerms
from indexer.search.expressions import Expression, Synonym, Widened, Words, descendants, leaves
from indexer.search.highlights import Highlighter
from indexer.search.request import Hit
from indexer.text_fields import STEMS, WORD_FIELDS
from nestor import Node


class Evidence:
    """For the nodes of one page."""

    def __init__(self) -> None:
        self._builder = DocumentBuilder()
        self._highlighters: dict[tuple[Words, ...], Highlighter] = {}

    def terms(self, node: Node) -> DocumentTerms:
        return DocumentTerms(self._builder.make(node).fields)

    def hit(self, node: Node, expression: Expression | None, terms: DocumentTerms | None = None) -> Hit:
        sought = leaves(expression) if expression else []
        widened = [each for each in descendants(expression) if isinstance(each, Widened)] if expression else []
        if any(each.synonyms for each in widened):
            terms = terms or self.terms(node)
            stems = {term.rpartition("/")[0] for term in terms.of(STEMS)}
            for each in widened:
                # Only the synonyms that the record has are marked, or "Gift" would be marked in English text.
                found = [synonym for synonym in each.synonyms if _has(synonym, stems, terms)]
                sought += [replace(leaves(each)[0], words=(word,)) for s in found for word in _words_of(s, node)]
        key = tuple(dict.fromkeys(sought))
        if key not in self._highlighters:
            self._highlighters[key] = Highlighter(key)
        return self._highlighters[key].hit(node)


def _has(synonym: Synonym, stems: set[str], terms: DocumentTerms) -> bool:
    return (
        not stems.isdisjoint(synonym.stems)
        or any(map(stems.issuperset, synonym.phrases))
        or (bool(synonym.exact) and any(terms.of(field).issuperset(synonym.exact) for field in WORD_FIELDS))
    )


def _words_of(synonym: Synonym, node: Node) -> list[str]:
    if synonym.text:
        return [word for word in words(synonym.text) if word not in function_words.ALL]
    names = [name for step in node.path for name in authorities.names(step.description)]
    return [word for name in names if name.authority in synonym.stems for word in name.entry_words]
