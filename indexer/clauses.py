"""The clauses of an engine-neutral query. They carry fixed scores which an engine only adds, so both rank alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Term:
    """One word of a word field, or one whole value of a keyword field."""

    field: str
    value: str


@dataclass(frozen=True)
class TermSet:
    """Matches where the field has any of the values."""

    field: str
    values: Sequence[str]


@dataclass(frozen=True)
class Prefix:
    field: str
    start: str


@dataclass(frozen=True)
class Variants:
    """Matches, in a stem field, any word that shares its stem with one of `forms` (see `languages.forms`).

    An engine may skip the exact forms, so a query must also look for the word in the word fields.
    """

    field: str
    forms: Sequence[str]

    @property
    def stems(self) -> list[str]:
        return [form.partition("/")[0] for form in self.forms]


@dataclass(frozen=True)
class Between:
    """A number field's value, with both ends included. None leaves an end open."""

    field: str
    low: int | None
    high: int | None


@dataclass(frozen=True)
class Phrase:
    field: str
    words: Sequence[str]


@dataclass(frozen=True)
class Fuzzy:
    """Matches a word at most `edits` edits from `word`. Swapping two adjacent letters is one edit."""

    field: str
    word: str
    edits: int


@dataclass(frozen=True)
class Scored:
    """Gives this score wherever the clause matches. No other clause has a score of its own."""

    clause: "Clause"
    score: float


@dataclass(frozen=True)
class AnyOf:
    """Matches where any of the clauses does, with the best of their scores."""

    clauses: Sequence["Clause"]


@dataclass(frozen=True)
class AllOf:
    """Matches where all of `required` do and none of `excluded`, with the sum of all matching scores."""

    required: Sequence["Clause"]
    optional: Sequence["Clause"] = ()
    excluded: Sequence["Clause"] = ()


Clause: TypeAlias = Term | TermSet | Prefix | Variants | Between | Phrase | Fuzzy | Scored | AnyOf | AllOf
