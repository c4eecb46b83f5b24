"""What the readers of a date's text share."""

from typing import NamedTuple

#: A first and a last year. Those before Christ are negative.
Years = tuple[int, int]

#: A number up to this is more likely the start of a year, as 194 is of 1943, than a year.
LAST_CUT_OFF_YEAR = 210
YEAR = r"(?:1\d|20)\d\d"
RANGE_WORD = r"(?:-{1,2}|\b(?:to|until|till|through|thru|au?|al|bis|tot(?: en met)?|t/m|hasta)\b)"
BEFORE_CHRIST = r"(?:b\.? ?c\b(?:\.? ?e\b)?|bce\b|a\. ?(?:de )?c\b|av(?:ant|\.)? ?j\.?-? ?c\b|v(?:\.|oor|or)? ?chr\w*)"
AFTER_CHRIST = r"(?:a\.? ?d\b|c\.? ?e\b|d\. ?(?:de )?c\b|apr?(?:es|\.)? ?j\.?-? ?c\b|n(?:\.|a|ach)? ?chr\w*)"
ROMAN = {
    numeral: number
    for number, numeral in enumerate(
        tens + ones for tens in ("", "x", "xx") for ones in ["", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix"]
    )
}


class Span(NamedTuple):
    """An expression's place in the text, and its years."""

    start: int
    end: int
    #: None for what only looks like a year, such as a count.
    years: Years | None
    #: "gregorian", "republican" or "other".
    calendar: str = "gregorian"


def numeral(text: str) -> int:
    """The value of an Arabic or a small Roman numeral, or 0."""
    return int(text) if text.isdigit() else ROMAN.get(text, 0)
