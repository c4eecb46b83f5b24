"""Telling what encoding some bytes are in, from what they mark and never by guessing a code page."""

import codecs
import re
from collections import Counter

from harvester.errors import UnreadableError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_DECLARATION = re.compile(rb"<\?xml\s[^<>]*+>")
_DECLARED = re.compile(rb"""encoding\s*=\s*["']\s*([\w.:-]+)""")
_ALIASES = {"ansi": "cp1252", "unicode": "utf-8", "x-mac-roman": "mac-roman", "windows-874": "cp874"}
# Editors keep these declarations when they save a file as UTF-8.
_WESTERN = {"ascii", "iso8859-1", "iso8859-15", "cp1252"}
# What is declared as Latin-1 is nearly always Windows-1252, which has letters where Latin-1 has controls.
_WINDOWS = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


def marked_encoding(data: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) >= 4 and data[0] and data[2] and not data[1] and not data[3]:
        return "utf-16-le"
    if len(data) >= 4 and data[1] and data[3] and not data[0] and not data[2]:
        return "utf-16-be"
    return None


def to_utf8(data: bytes, repairs: Counter[str], *, fallback: str | None, mend: bool) -> bytes:
    """An XML document as UTF-8, without its declaration. Line numbers stay the same.

    `fallback` is the code page of a document that is not the UTF-8 that it claims to be. Without one,
    bad bytes are replaced if `mend` is set, and are otherwise an error.
    """
    marked = marked_encoding(data)
    if marked == "utf-8-sig":
        data = data[len(codecs.BOM_UTF8) :]
    elif marked:
        data = _decode(data, marked, repairs, mend=mend)
    declared = "utf-8"
    if declaration := _DECLARATION.search(data, 0, 4096):
        if not marked and (named := _DECLARED.search(declaration[0])):
            declared = _codec(named[1].decode())
        data = data[: declaration.start()] + b"\n" * declaration[0].count(b"\n") + data[declaration.end() :]
    if declared != "utf-8" and declared not in _WESTERN:
        return _decode(data, declared, repairs, mend=mend)
    if _is_utf8(data):
        return data
    if declared in _WESTERN and declared != "ascii":
        return _decode(data, declared, repairs, mend=mend)
    if fallback and not _has_utf8_letters(data):
        return _decode(data, _codec(fallback), repairs, mend=mend)
    return _decode(data, "utf-8", repairs, mend=mend)


def _codec(name: str) -> str:
    try:
        codec = codecs.lookup(_ALIASES.get(name.lower(), name)).name
        b"<".decode(codec, "ignore")
    except (LookupError, UnicodeError):
        raise UnreadableError(f"declared to be in the unknown encoding {name!r}") from None
    # A declaration that could be read as ASCII is wrong to say UTF-16.
    return "utf-8" if codec.startswith(("utf-16", "utf-32")) else codec


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), 2**20):
            decoder.decode(data[start : start + 2**20])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _has_utf8_letters(data: bytes) -> bool:
    """Whether most bytes above ASCII form UTF-8, so that the others are damage and not a code page."""
    text = data.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - damaged >= damaged


def _decode(data: bytes, codec: str, repairs: Counter[str], *, mend: bool) -> bytes:
    if codec in ("iso8859-1", "cp1252"):
        return data.decode("latin-1").translate(_WINDOWS).encode()
    try:
        return data.decode(codec).encode()
    except UnicodeEncodeError as error:
        raise UnreadableError(f"not valid {codec}") from error
    except UnicodeDecodeError as error:
        if not mend:
            line = data[: error.start].decode(codec, "replace").count("\n") + 1
            raise UnreadableError(
                f"not valid {codec.upper()} at line {line} (byte 0x{data[error.start]:02X}): "
                "save it as UTF-8, declare its encoding, "
                'or give the provider a setting such as encoding = "cp1252"'
            ) from error
    text = data.decode(codec, "replace")
    repairs["invalid byte"] += text.count("\ufffd") - data.decode(codec, "ignore").count("\ufffd")
    return text.encode(errors="replace")
