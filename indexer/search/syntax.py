"""The query language. Parsing is lenient: a stray quote or bracket is not an error."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from indexer.analysis import words
from indexer.errors import QueryError

FIELDS = ("title", "creator", "ref", "context")
MAX_WORDS = 32
_MAX_QUERY_LENGTH = 2000
_MAX_NESTING = 8
_TOKEN = re.compile(
    rf"""(?P<minus>(?<![^\s(])-(?=[^\s-]))
    | (?P<field>(?i:{"|".join(FIELDS)})):\s*
    | (?P<open>\() | (?P<close>\))
    | ["“”„«»](?P<quoted>[^"“”„«»]*)["“”„«»]?
    | (?P<bare>[^\s()"“”„«»]+)""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Words:
    """One word, or a phrase."""

    words: tuple[str, ...]
    field: str | None = None
    #: Quoted, and so neither stemmed nor widened by the thesaurus.
    is_exact: bool = False
    #: Typed with a final `*`. A prefix is a single word, except in a reference code.
    is_prefix: bool = False
    #: Added by the thesaurus, not typed.
    is_synonym: bool = False


@dataclass(frozen=True)
class And:
    parts: tuple["Expression", ...]


@dataclass(frozen=True)
class Or:
    parts: tuple["Expression", ...]


@dataclass(frozen=True)
class Not:
    part: "Expression"


Expression: TypeAlias = Words | And | Or | Not


def parse(text: str) -> Expression | None:
    """Parse a query. Returns None if it has no word.

    Words side by side must all match. OR joins its neighbours, so `a b OR c` is `a AND (b OR c)`; an AND
    that is written out binds tighter than OR, as in logic.
    """
    if len(text) > _MAX_QUERY_LENGTH:
        raise QueryError(f"A search can be at most {_MAX_QUERY_LENGTH} characters long.")
    tokens = [(match.lastgroup or "", match[match.lastgroup or 0]) for match in _TOKEN.finditer(text)]
    expression = _Parser(tokens[::-1]).sequence(None, 0)
    if expression and sum(1 for _ in leaves(expression, negated=True)) > MAX_WORDS:
        raise QueryError(f"A search takes at most {MAX_WORDS} words. Put a long title in quotation marks.")
    return expression


def leaves(expression: Expression, *, negated: bool = False) -> Iterator[Words]:
    """The words and phrases that a query looks for, and with `negated` also the excluded ones."""
    if isinstance(expression, Words):
        yield expression
    elif isinstance(expression, Not):
        yield from leaves(expression.part, negated=True) if negated else ()
    else:
        for part in expression.parts:
            yield from leaves(part, negated=negated)


def to_text(expression: Expression) -> str:
    """The expression as query text."""
    if isinstance(expression, Words):
        text = ("." if expression.is_prefix else " ").join(expression.words) + "*" * expression.is_prefix
        quote = '"' * ((expression.is_exact or len(expression.words) > 1) and not expression.is_prefix)
        return f"{expression.field + ':' if expression.field else ''}{quote}{text}{quote}"
    inner = [expression.part] if isinstance(expression, Not) else expression.parts
    parts = [f"({to_text(part)})" if isinstance(part, And | Or) else to_text(part) for part in inner]
    return (
        f"NOT {parts[0]}"
        if isinstance(expression, Not)
        else (" OR " if isinstance(expression, Or) else " ").join(parts)
    )


def joined(kind: type[And] | type[Or], parts: Sequence[Expression | None]) -> Expression | None:
    """Join the parts with `And` or `Or`, flattening nested joins and skipping None."""
    flat = [each for part in parts if part for each in (part.parts if isinstance(part, kind) else [part])]
    return kind(tuple(flat)) if len(flat) > 1 else flat[0] if flat else None


class _Parser:
    def __init__(self, tokens: list[tuple[str, str]]) -> None:
        """`tokens` is a stack: the query's first token is at its end."""
        self._tokens = tokens

    def sequence(self, field: str | None, depth: int) -> Expression | None:
        if depth > _MAX_NESTING:
            raise QueryError(f"Brackets can be nested at most {_MAX_NESTING} deep.")
        parts = []
        while self._tokens:
            if not self._take("close"):
                parts.append(self._joined_by("OR", field, depth))
            elif depth:
                break
        return joined(And, parts)

    def _joined_by(self, operator: str, field: str | None, depth: int) -> Expression | None:
        parts = []
        while True:
            parts.append(self._joined_by("AND", field, depth) if operator == "OR" else self._unit(field, depth))
            if not self._take("bare", operator):
                return joined(Or if operator == "OR" else And, parts)

    def _unit(self, field: str | None, depth: int) -> Expression | None:
        is_negated = False
        while self._tokens and self._tokens[-1][0] != "close":
            kind, text = self._tokens.pop()
            if kind == "minus" or (kind, text) == ("bare", "NOT"):
                is_negated = not is_negated
            elif kind == "field":
                field = text.lower()
            elif kind != "bare" or text not in ("AND", "OR"):
                unit = self.sequence(field, depth + 1) if kind == "open" else _words(text, field, kind == "quoted")
                return Not(unit) if unit and is_negated else unit
        return None

    def _take(self, kind: str, text: str | None = None) -> bool:
        is_next = bool(self._tokens) and self._tokens[-1][0] == kind and text in (None, self._tokens[-1][1])
        if is_next:
            self._tokens.pop()
        return is_next


def _words(text: str, field: str | None, is_quoted: bool) -> Expression | None:
    found = tuple(words(text))
    is_prefix = not is_quoted and text.endswith("*")
    if found and (is_quoted or field == "ref"):
        return Words(found, field, is_exact=is_quoted, is_prefix=is_prefix)
    if found and is_prefix and len(found[-1]) < 2:
        raise QueryError("Give at least two letters before a *.")
    return joined(
        And, [Words((word,), field, is_prefix=is_prefix and n == len(found)) for n, word in enumerate(found, 1)]
    )
