"""From text to words, once and in one place, so that documents, queries and both engines agree."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache

from tantivy import Filter, TextAnalyzerBuilder, Tokenizer

#: Stands between two values in a field, so that no phrase runs from one into the next.
BREAK = "|"
# Elasticsearch would split a longer word in two. The limit is in bytes, so it also bounds the characters.
_MAX_WORD_BYTES = 200
_ANALYZER = (
    TextAnalyzerBuilder(Tokenizer.simple())
    .filter(Filter.ascii_fold())
    .filter(Filter.lowercase())
    .filter(Filter.remove_long(_MAX_WORD_BYTES))
    .build()
)
_ASCII_WORDS = bytes(byte if bytes([byte]).isalnum() else ord(" ") for byte in range(256)).lower()
# Accents, Hebrew and Arabic vowel points, soft hyphens and joiners. Indic vowel signs are letters, and stay.
_MARK = "\u00ad\u0300-\u036f\u0591-\u05bd\u05bf\u05c1\u05c2\u064b-\u065f\u200c\u200d\ufe20-\ufe2f"
_MARKS = re.compile(f"[{_MARK}]")
# Chinese and Japanese are written without spaces, so each character is a word.
_IDEOGRAPHS = "\u3040-\u3098\u309b-\u30ff\u3400-\u9fff\U00020000-\U0002ffff"
_IDEOGRAPH = re.compile(f"([{_IDEOGRAPHS}])")
#: A word as it is written.
WORD = re.compile(f"[{_IDEOGRAPHS}]|(?:[^\\W_{_IDEOGRAPHS}]|[{_MARK}\u0900-\u0dff])+")
_UMLAUT = re.compile("[äöüåø]", re.IGNORECASE)
_TWO_LETTERS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "ø": "oe"})
_CODE_PART = re.compile(r"[0-9]+|[^0-9 ]+")


def words(text: str) -> list[str]:
    """Split a text into words, in lower case and without accents.

    >>> words("Łódź, l'œuvre (1943)")
    ['lodz', 'l', 'oeuvre', '1943']
    """
    if text.isascii():
        # For ASCII, this gives the same words as the analyzer in a third of the time.
        found = text.encode().translate(_ASCII_WORDS).decode().split()
        if len(text) < _MAX_WORD_BYTES or max(map(len, found), default=0) < _MAX_WORD_BYTES:
            return found
    else:
        plain = _MARKS.sub("", unicodedata.normalize("NFKD", text).casefold())
        text = _IDEOGRAPH.sub(r" \1 ", unicodedata.normalize("NFC", plain))
        # Command-line arguments can hold undecodable bytes, which the analyzer would reject.
        text = text.encode(errors="replace").decode()
    return _ANALYZER.analyze(text)


def words_with_breaks(texts: Sequence[str]) -> list[str]:
    """The words of several texts, with a `BREAK` between one text and the next."""
    if len(texts) < 2:
        return words(texts[0]) if texts else []
    result = words(texts[0])
    for text in texts[1:]:
        result.append(BREAK)
        result += words(text)
    return result


def spelt_out(text: str) -> list[str]:
    """The words that have an umlaut or a Nordic vowel, with that written as two letters.

    >>> spelt_out("Eva Müller, Århus")
    ['mueller', 'aarhus']
    """
    text = unicodedata.normalize("NFC", text)
    if not _UMLAUT.search(text):
        return []
    candidates = WORD.findall(" ".join(filter(_UMLAUT.search, text.split())))
    return words(" ".join(filter(_UMLAUT.search, candidates)).lower().translate(_TWO_LETTERS))


@lru_cache(maxsize=2**16)
def forms(written: str) -> tuple[str, ...]:
    """The forms in which one written word is indexed."""
    return (*words(written), *(() if written.isascii() else spelt_out(written)))


def spans(text: str) -> Iterator[tuple[int, int, list[str]]]:
    """The start and end of each word in the text, with the analysed form that `words` gives it."""
    for match in WORD.finditer(text):
        yield match.start(), match.end(), words(match[0])


def normalise_code(text: str) -> str:
    """Normalise the spacing and punctuation of a reference code: "6Fi 13/7" gives "6.fi.13.7"."""
    return ".".join(_CODE_PART.findall(" ".join(words(text[:200]))))
