"""Reading a thesaurus from SKOS or from a table."""

import csv
import io
from pathlib import Path
from typing import NamedTuple

from harvester.xml.encoding import marked_encoding
from indexer import languages
from indexer.errors import ThesaurusError

_RDF_FORMATS = {".ttl": "turtle", ".nt": "nt", ".rdf": "xml", ".xml": "xml", ".skos": "xml", ".owl": "xml"}
_KEY_COLUMNS = {"id", "uri", "concept"}
_LANGUAGE_COLUMNS = {"lang", "language"}
_HEADINGS = {*_KEY_COLUMNS, *_LANGUAGE_COLUMNS, "label", "term", "preflabel", "altlabel"}


class Label(NamedTuple):
    text: str
    #: The two-letter code for a language that is stemmed, the file's own tag for another, or empty if none is given.
    language: str


def read(path: Path) -> list[list[Label]]:
    """The labels of each concept. The extension says how the file is read."""
    suffix = path.suffix.lower()
    if suffix in _RDF_FORMATS:
        return _from_skos(path, _RDF_FORMATS[suffix])
    if suffix not in (".csv", ".tsv", ".txt"):
        raise ThesaurusError(f"The thesaurus {path} must end in .csv, .tsv, {', '.join(_RDF_FORMATS)}.")
    return _from_table(_text(path))


def _language(tag: str) -> str:
    return next(iter(languages.stemmed(tag)), tag) if tag else ""


def _text(path: Path) -> str:
    data = path.read_bytes()
    try:
        return data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ThesaurusError(f"The thesaurus {path} is not UTF-8 at line {line}: save it as UTF-8.") from error


def _from_skos(path: Path, syntax: str) -> list[list[Label]]:
    from rdflib import SKOS, Graph

    try:
        graph = Graph().parse(data=path.read_bytes() if syntax == "xml" else _text(path), format=syntax)
    except (OSError, ThesaurusError):
        raise
    except Exception as error:  # Each of rdflib's parsers has exceptions of its own.
        raise ThesaurusError(f"The thesaurus {path} is not valid: {' '.join(str(error).split())[:200]}.") from error
    concepts: dict[str, list[Label]] = {}
    same = {b: a for a, b in graph.subject_objects(SKOS.exactMatch)}
    for kind in (SKOS.prefLabel, SKOS.altLabel, SKOS.hiddenLabel):
        for concept, label in sorted(graph.subject_objects(kind)):
            language = _language(getattr(label, "language", None) or "")
            # Thesauri give a word's two genders as one label: "Lehrer / Lehrerin".
            labels = [Label(text, language) for text in str(label).split(" / ")]
            concepts.setdefault(min(str(concept), str(same.get(concept, concept))), []).extend(labels)
    return list(concepts.values())


def _from_table(text: str) -> list[list[Label]]:
    """Read one concept from each row, or under the headings `concept` and `label`, one label from each row."""
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith(("#", "sep="))]
    delimiter = max(",;\t", key=lambda each: sum(each in line for line in lines[:50]))
    table = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
    rows = [[cell.strip() for cell in row] for row in table]
    headings = [cell.lower() for cell in rows[0]] if rows else []
    if not all(not heading or heading in _HEADINGS or _is_language_code(heading) for heading in headings):
        return [[label for cell in row for label in _labels(cell, "")] for row in rows]
    concepts: dict[object, list[Label]] = {}
    for number, row in enumerate(rows[1:]):
        cells = list(zip(headings, row, strict=False))
        key = next((cell for heading, cell in cells if heading in _KEY_COLUMNS and cell), number)
        language = next((cell for heading, cell in cells if heading in _LANGUAGE_COLUMNS), "")
        for heading, cell in cells:
            if heading not in _KEY_COLUMNS | _LANGUAGE_COLUMNS:
                tag = language if heading in _HEADINGS or not heading else heading
                concepts.setdefault(key, []).extend(_labels(cell, _language(tag)))
    return list(concepts.values())


def _is_language_code(heading: str) -> bool:
    return len(heading) < 4 and bool(languages.names([{"text": heading}]))


def _labels(cell: str, language: str) -> list[Label]:
    return [Label(text.strip(), language) for text in cell.split("|") if text.strip()]
