"""Whether two finding aids describe the same fonds, where no OAI identifier says so.

A file's name does not say so, and nor does an `eadid`, which some exports number serially like their files.
"""

from harvester.identity.entries import Entry, below, share_rare_text
from harvester.identity.siblings import DISTINCTIVE_DETAIL, has_like_title, titles_conflict
from harvester.identity.signs import MIN_DISTINCT_PATTERNS
from harvester.identity.vocabulary import FONDS_WORDS


def is_same_fonds(old: Entry, new: Entry, *, has_same_name: bool) -> bool:
    """Compares the two top units' titles and keys (the `eadid`), and the components below them."""
    olds, news = ({e.signs.title or e.signs.label: e.signs for e in below(top) if e.signs.label} for top in (old, new))
    shared = [signs for title, signs in olds.items() if title in news]
    is_contradicted = bool(olds and news) and 2 * len(shared) < min(len(olds), len(news))
    has_same_key = old.signs.key == new.signs.key
    if has_like_title(old, new) or not (old.signs.title or new.signs.title):
        if has_same_key and (old.signs.key or has_same_name):
            return has_same_name or not is_contradicted or old.signs.title == new.signs.title
        if shared:
            return not is_contradicted
        return not is_contradicted and (has_same_name or old.signs.content_hash == new.signs.content_hash)
    if has_same_key and old.signs.key and (old.signs.is_key_opaque or _has_same_creator(old, new)):
        return True
    # Two people's papers may well have nothing but "Correspondence", "Diaries" and "Photographs".
    is_other_creator = _names_other_creator(old, new)
    if has_same_key and has_same_name and not is_other_creator and not is_contradicted:
        return bool(shared) or not (olds or news)
    is_distinctive = len({each.pattern for each in shared}) >= MIN_DISTINCT_PATTERNS or any(
        each.detail >= DISTINCTIVE_DETAIL for each in shared
    )
    return is_distinctive and len(shared) > (0.8 if is_other_creator else 0.5) * max(len(olds), len(news))


def _name_words(top: Entry) -> set[str]:
    return set(top.wording.title) - FONDS_WORDS if top.wording else set()


def _has_same_creator(old: Entry, new: Entry) -> bool:
    """As in "Byron papers" and "Ada Byron collection"."""
    fewer, more = sorted(map(_name_words, (old, new)), key=len)
    return (bool(fewer) and fewer <= more) or share_rare_text(old, new)


def _names_other_creator(old: Entry, new: Entry) -> bool:
    """As in "Brown papers" and "Zola papers": the titles have one form, and another name in it."""
    if not (old.wording and new.wording):
        return True
    forms = [FONDS_WORDS.intersection(each.title) for each in (old.wording, new.wording)]
    return titles_conflict(old, new) or bool(forms[0] & forms[1] and _name_words(old) and _name_words(new))
