"""Parting the values that a cataloguer has joined with semicolons in one element."""

import re

_LINE_BREAK = re.compile(r"<br ?/?>", re.IGNORECASE)
# A semicolon does not part values where it ends an entity, or stands in brackets or within an address.
_TOKEN = re.compile(r"&#?\w{1,10};|https?://(?:[^\s;]|;(?=\S)(?!https?://))++|\([^()]*+\)|\[[^\[\]]*+\]|(;)")
_MAY_ENCLOSE = re.compile(r"[&:(\[]")
# DCMI's Period, Point and Box are single values: "start=1900; end=1910".
_STRUCTURED = re.compile(r"\w{3,12} ?=")


def split(text: str) -> list[str]:
    """CONTENTdm also joins values with an HTML line break."""
    if _STRUCTURED.match(text):
        return [text]
    if "<" in text:
        text = _LINE_BREAK.sub(";", text)
    if _MAY_ENCLOSE.search(text):
        ends = [found.start() for found in _TOKEN.finditer(text) if found[1]]
        parts = [text[start + 1 : end] for start, end in zip([-1, *ends], [*ends, len(text)], strict=True)]
    else:
        parts = text.split(";")
    return [value for part in parts if (value := " ".join(part.split()))]
