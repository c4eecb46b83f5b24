"""Telling a word's plural from another word with the same stem: "prisoner" is no form of "prison"."""

import re

# For each language, pairs of a singular's ending and its plural's, without accents.
_ENDINGS = {
    "en": "-s -es y-ies f-ves fe-ves",
    "it": "a-e a-i o-i e-i o- a-he a-hi o-hi ia-e",
    "fr": "-s -x -e -es l-ux il-ux",
    "es": "-s -es z-ces",
    "de": "- -e -n -en -er -ern -s -es -nen -se um-en",
    "nl": "-n -s -en -eren f-ven s-zen heid-heden",
}
_PAIRS = {language: [pair.split("-") for pair in pairs.split()] for language, pairs in _ENDINGS.items()}
_DOUBLED = re.compile(r"(\w)\1")


def are_forms_of_one_noun(a: str, b: str, language: str) -> bool:
    """Whether they are the singular and the plural, in either order.

    >>> are_forms_of_one_noun("wetten", "wet", "nl"), are_forms_of_one_noun("policies", "policia", "es")
    (True, False)
    """
    if language == "nl":
        # A Dutch plural doubles a consonant, or loses one of two vowels.
        a, b = _DOUBLED.sub(r"\1", a), _DOUBLED.sub(r"\1", b)
    return any(
        singular.endswith(old) and plural == singular.removesuffix(old) + new
        for singular, plural in ((a, b), (b, a))
        for old, new in _PAIRS[language]
    )
