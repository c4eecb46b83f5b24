"""The operator's thesaurus: a search for one label of a concept also finds its other labels, in any language."""

import csv
import io
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from harvester.xml.encoding import marked_encoding
from indexer import languages
from indexer.analysis import words
from indexer.errors import ThesaurusError
from indexer.search.syntax import And, Expression, Not, Or, Words, joined

LabelWords = tuple[str, ...]

_RDF_FORMATS = {".ttl": "turtle", ".nt": "nt", ".rdf": "xml", ".xml": "xml", ".skos": "xml", ".owl": "xml"}
_KEY_COLUMNS = {"id", "uri", "concept"}
_LABEL_COLUMNS = {"label", "term"}
_HEADINGS = {*_KEY_COLUMNS, *_LABEL_COLUMNS, "lang", "language", "preflabel", "altlabel"}
_MAX_SYNONYMS = 40
_MAX_LABEL_WORDS = 6


class Thesaurus:
    def __init__(self, concepts: Iterable[Iterable[str]] = ()) -> None:
        self._synonyms: dict[LabelWords, dict[LabelWords, None]] = {}
        for concept in concepts:
            labels = dict.fromkeys(label for text in concept if (label := tuple(words(text))))
            for label in labels:
                self._synonyms.setdefault(label, {}).update(labels)

    def expand(self, expression: Expression) -> Expression:
        """Add the synonyms of each label in the query. Where labels overlap, the longest is used."""
        if not self._synonyms or isinstance(expression, Not):
            return expression
        if isinstance(expression, Or):
            return Or(tuple(map(self.expand, expression.parts)))
        parts: list[Expression] = list(expression.parts) if isinstance(expression, And) else [expression]
        expanded: list[Expression | None] = []
        remaining = _MAX_SYNONYMS
        while parts:
            run = self._longest_label(parts)
            if run:
                label = tuple(each.words[0] for each in run)
                others = [other for other in self._synonyms[label] if other != label][:remaining]
                remaining -= len(others)
                synonyms = [replace(run[0], words=other, is_synonym=True) for other in others]
                expanded.append(joined(Or, [joined(And, run), *synonyms]))
            else:
                expanded.append(parts[0] if isinstance(parts[0], Words) else self.expand(parts[0]))
            del parts[: len(run) or 1]
        return joined(And, expanded) or expression

    def _longest_label(self, parts: list[Expression]) -> list[Words]:
        run: list[Words] = []
        for part in parts[:_MAX_LABEL_WORDS]:
            if not isinstance(part, Words) or part.is_exact or part.is_prefix or part.field == "ref":
                break
            if run and part.field != run[0].field:
                break
            run.append(part)
        while run and tuple(each.words[0] for each in run) not in self._synonyms:
            run.pop()
        return run


def load(path: Path | None) -> Thesaurus:
    """Load a SKOS or CSV file, by its extension. The result is cached until the file changes."""
    try:
        return _load(path, path.stat().st_mtime_ns) if path else Thesaurus()
    except OSError as error:
        raise ThesaurusError(f"Cannot read the thesaurus {path}: {error.strerror}.") from error


@lru_cache(maxsize=2)
def _load(path: Path, modified: int) -> Thesaurus:
    suffix = path.suffix.lower()
    if suffix in _RDF_FORMATS:
        return Thesaurus(_from_skos(path, _RDF_FORMATS[suffix]))
    if suffix not in (".csv", ".tsv", ".txt"):
        raise ThesaurusError(f"The thesaurus {path} must end in .csv, .tsv, {', '.join(_RDF_FORMATS)}.")
    return Thesaurus(_from_table(_text(path)))


def _text(path: Path) -> str:
    data = path.read_bytes()
    try:
        return data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ThesaurusError(f"The thesaurus {path} is not UTF-8 at line {line}: save it as UTF-8.") from error


def _from_skos(path: Path, syntax: str) -> Iterable[list[str]]:
    from rdflib import SKOS, Graph

    try:
        graph = Graph().parse(data=path.read_bytes() if syntax == "xml" else _text(path), format=syntax)
    except (OSError, ThesaurusError):
        raise
    except Exception as error:  # Each of rdflib's parsers has exceptions of its own.
        raise ThesaurusError(f"The thesaurus {path} is not valid: {' '.join(str(error).split())[:200]}.") from error
    concepts: dict[object, list[str]] = {}
    same = {b: a for a, b in graph.subject_objects(SKOS.exactMatch)}
    for kind in (SKOS.prefLabel, SKOS.altLabel, SKOS.hiddenLabel):
        for concept, label in sorted(graph.subject_objects(kind)):
            concepts.setdefault(min(str(concept), str(same.get(concept, concept))), []).append(str(label))
    return concepts.values()


def _from_table(text: str) -> Iterable[list[str]]:
    """Read one concept from each row, or under the headings `concept` and `label`, one label from each row."""
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith(("#", "sep="))]
    delimiter = max(",;\t", key=lambda each: sum(each in line for line in lines[:50]))
    table = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
    rows = [[cell.strip() for cell in row] for row in table]
    headings = [cell.lower() for cell in rows[0]] if rows else []
    if not all(
        not heading or heading in _HEADINGS or (len(heading) < 4 and languages.names([{"text": heading}]))
        for heading in headings
    ):
        return rows
    key = next((n for n, heading in enumerate(headings) if heading in _KEY_COLUMNS), None)
    columns = [n for n, heading in enumerate(headings) if n != key and heading not in ("lang", "language")]
    concepts: dict[object, list[str]] = {}
    for number, row in enumerate(rows[1:]):
        name = row[key] if key is not None and key < len(row) and row[key] else number
        concepts.setdefault(name, []).extend(row[n] for n in columns if n < len(row))
    return concepts.values()
