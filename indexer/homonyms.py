"""Telling the verb "will" from the document, which is among the things that people most often look for."""

from collections.abc import Sequence

from indexer.analysis import BREAK

#: Stands for "will" where it is a verb or a name. The word "will" finds it, but "wills" and "testament" do not.
OTHER_WILL = "willverb"

_SUBJECTS = frozenset(["i", "you", "he", "she", "it", "we", "they", "who", "which", "that", "this", "ich", "er", "sie"])
_BEFORE_NOUN = frozenset(["the", "a", "last", "his", "her", "s", "of", "original", "holographic", "draft"])
_AFTER_NOUN = frozenset([BREAK, "of", "and", "dated", "in", "for", "with", "by", "book", "books", "case"])


def marked(text: Sequence[str]) -> Sequence[str]:
    """The words, with `OTHER_WILL` for each "will" that is no document.

    >>> marked(["he", "will", "sign", "the", "will"])
    ['he', 'willverb', 'sign', 'the', 'will']
    """
    if "will" not in text:
        return text
    triples = zip([BREAK, *text], text, [*text[1:], BREAK], strict=False)
    return [OTHER_WILL if word == "will" and not _is_noun(before, after) else word for before, word, after in triples]


def _is_noun(before: str, after: str) -> bool:
    return before not in _SUBJECTS and (before in _BEFORE_NOUN or after in _AFTER_NOUN or after.isdigit())
