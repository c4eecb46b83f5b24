"""From a response's bytes to its OAI-PMH element, mending what can be mended."""

import html
import re
from collections import Counter
from dataclasses import dataclass, field

from harvester.errors import UnreadableError
from harvester.xml import repair
from harvester.xml.encoding import to_utf8
from harvester.xml.parsing import Element, local_name, parse

_PREFIX = rb"(?:[\w.-]+:)?"
_START = re.compile(rb"(?:<!DOCTYPE\s+" + _PREFIX + rb"OAI-PMH.*?)?<" + _PREFIX + rb"OAI-PMH(?=[\s>])", re.DOTALL)
_OPENING = re.compile(rb"<" + _PREFIX + rb"OAI-PMH\b[^>]*+")
_END = re.compile(rb"</" + _PREFIX + rb"OAI-PMH\s*>")
# MARCXML has records too, but only the protocol's begin with a header.
_RECORD_START = re.compile(rb"<" + _PREFIX + rb"record\b[^<>]*+>\s*+<" + _PREFIX + rb"header\b")
_RECORD_END = re.compile(rb"</" + _PREFIX + rb"record\s*>")
_IDENTIFIER = re.compile(rb"<" + _PREFIX + rb"identifier\b[^<>]*+>([^<]*+)<")


@dataclass(frozen=True)
class MalformedRecord:
    """A record whose markup is beyond repair."""

    identifier: str
    data: bytes
    reason: str


@dataclass
class Envelope:
    root: Element
    repairs: Counter[str]
    malformed_records: list[MalformedRecord] = field(default_factory=list)


class NotOaiError(UnreadableError):
    """The body holds no OAI-PMH element."""


def open_envelope(body: bytes, *, encoding: str | None = None) -> Envelope:
    """Raises `UnreadableError` for a body that is cut short, broken outside its records, or not OAI-PMH."""
    repairs: Counter[str] = Counter()
    data = to_utf8(body, repairs, fallback=encoding, mend=True)
    try:
        root = parse(data)
        if local_name(root.tag) == "OAI-PMH":
            return Envelope(root, repairs)
    except UnreadableError:
        pass
    data = repair.mend_markup(_cut_out(data, repairs), repairs)
    try:
        return Envelope(parse(data), repairs)
    except UnreadableError:
        opening = _OPENING.search(data)
        declared = repair.declare_prefixes(data, opening.end()) if opening else data
    try:
        return Envelope(parse(declared), repairs + Counter({"undeclared prefix": 1}))
    except UnreadableError:
        return _salvage(declared, repairs)


def _cut_out(data: bytes, repairs: Counter[str]) -> bytes:
    """The document without the warnings that a server's scripts print around it."""
    start = _START.search(data)
    if not start:
        raise NotOaiError(describe_body(data))
    ends = list(_END.finditer(data))
    if not ends:
        raise UnreadableError("cut off before its end")
    before, after = data[: start.start()], data[ends[-1].end() :]
    if re.sub(rb"<\?.*?\?>|<!--.*?-->", b"", before + after, flags=re.DOTALL).strip():
        repairs["text outside the document"] += 1
    return data[start.start() : ends[-1].end()]


def describe_body(data: bytes) -> str:
    """What came in place of the expected answer, with the start of its text."""
    text = re.sub(r"(?is)<(script|style)\b.*?</\1>|<[^>]*>", " ", data[:8192].decode(errors="replace"))
    excerpt = " ".join(html.unescape(text).split())[:120]
    if not data.strip():
        return "an empty body"
    kind = "an HTML page" if re.search(rb"(?i)<html|<!doctype html", data[:8192]) else "something else"
    return f"{kind} ({excerpt!r})" if excerpt else kind


def _salvage(data: bytes, repairs: Counter[str]) -> Envelope:
    """Try each record alone in the envelope, so that a broken one does not take the page with it."""
    starts = [match.start() for match in _RECORD_START.finditer(data)]
    ends = [match.end() for match in _RECORD_END.finditer(data)]
    if not starts or not ends or ends[-1] < starts[-1]:
        return Envelope(parse(data), repairs)
    head, tail = data[: starts[0]], data[ends[-1] :]
    parse(head + tail)
    sound, malformed_records = [], []
    for start, end in zip(starts, [*starts[1:], ends[-1]], strict=True):
        record = data[start:end]
        try:
            parse(head + record + tail)
            sound.append(record)
        except UnreadableError as error:
            named = _IDENTIFIER.search(record)
            malformed_records.append(
                MalformedRecord(html.unescape(named[1].decode()).strip() if named else "", record, str(error))
            )
    return Envelope(parse(head + b"".join(sound) + tail), repairs, malformed_records)
