"""Recognising nodes that left a finding aid, in another finding aid or in a later run.

Such nodes have no common parent as evidence, and "Correspondence" leaves one fonds and enters another all the time
without being the same folder. So stronger evidence is required than within one finding aid.
"""

from collections.abc import Callable, Iterator

from harvester.identity.entries import (
    Entry,
    EntryPair,
    groups_in_common,
    have_different_lasting_keys,
    share_rare_text,
    unique_pairs,
    unpaired,
)
from harvester.identity.matching import Matcher
from harvester.identity.siblings import DISTINCTIVE_DETAIL, has_like_title
from harvester.identity.signs import MIN_DISTINCT_PATTERNS
from harvester.identity.vocabulary import GENERIC_TITLE_WORDS

# Two identical subtrees of at least this many nodes are taken to be the same.
_LARGE_SUBTREE = 8


def match_moved(
    olds: list[Entry], news: list[Entry], known: list[EntryPair], *, is_rare: Callable[[Entry], bool]
) -> None:
    """Pair nodes that left one finding aid, `olds`, with those that are new in another, `news`.

    A parent that did not leave, or is not new, is in neither list. `known` are pairs that were found before.
    `is_rare` says whether an old entry resembles almost no other node of the provider.
    """
    matcher = Matcher(olds, news)
    matcher.pair(known)
    matcher.pair(pair for pair in unique_pairs(olds, news, lambda entry: entry.signs.lasting_key) if _agree(*pair))
    same_label = unique_pairs(olds, news, lambda entry: entry.signs.label)
    matcher.pair(pair for pair in unique_pairs(olds, news, lambda entry: entry.subtree) if _is_unmistakable(*pair))
    matcher.pair(pair for pair in same_label if _is_unmistakable(*pair))
    matcher.pair(pair for pair in _moved_together(same_label, {*olds, *news}) if is_rare(pair[0]))
    matcher.pair_the_rest(with_moves=False)


def match_returned(old_parent: Entry, new_parent: Entry) -> Iterator[EntryPair]:
    """Children that were away for a while, and are back under the same parent just as they were."""
    away = [each for each in old_parent.children if not each.content]
    for sign in (
        lambda e: (e.signs.content_hash, e.signs.code, e.signs.location),
        lambda e: e.signs.label and e.signs.content_hash,
    ):
        for before, now in groups_in_common(away, unpaired(new_parent.children), sign):
            if len(before) == len(now):
                yield from zip(before, now, strict=True)


def _agree(old: Entry, new: Entry) -> bool:
    return old.signs.label == new.signs.label or has_like_title(old, new) or share_rare_text(old, new)


def _is_unmistakable(old: Entry, new: Entry) -> bool:
    if not old.signs.label or old.partner or new.partner:
        return False
    if old.subtree == new.subtree and old.size >= _LARGE_SUBTREE:
        return True
    is_same = old.signs.content_hash == new.signs.content_hash
    return (share_rare_text(old, new) and old.signs.detail > 1) or (is_same and old.signs.detail > DISTINCTIVE_DETAIL)


def _moved_together(same_label: list[EntryPair], members: set[Entry]) -> Iterator[EntryPair]:
    """Pairs that moved alone, or whose move accounts for most of what left one parent or entered the other."""
    alike = {each for pair in same_label if pair[0].signs.content_hash == pair[1].signs.content_hash for each in pair}
    has_many_patterns = len({each.signs.pattern for each in alike}) >= MIN_DISTINCT_PATTERNS
    shares: dict[Entry, float] = {}

    def is_accounted_for(entry: Entry) -> bool:
        parent = entry.parent
        if parent is None or parent not in members:
            return True
        if parent not in shares:
            shares[parent] = sum(each in alike or bool(each.partner) for each in parent.children) / len(parent.children)
        return shares[parent] >= 0.5

    def stands_alone(entry: Entry) -> bool:
        return entry.parent is not None and entry.parent not in members

    for old, new in same_label:
        if old.partner or old not in alike or have_different_lasting_keys(old, new):
            continue
        is_distinctive = has_many_patterns or old.signs.detail >= DISTINCTIVE_DETAIL
        if not old.content:
            # The old node left in an earlier run, so a chance likeness is more probable.
            is_moved = old.signs.detail >= DISTINCTIVE_DETAIL - 1 and stands_alone(old) and not _is_generic(new)
        elif stands_alone(old) or stands_alone(new):
            is_moved = has_many_patterns or not _is_generic(new) or _has_same_numbers(old, new)
        else:
            is_moved = is_distinctive and is_accounted_for(old) and is_accounted_for(new)
        if is_moved:
            yield old, new


def _is_generic(entry: Entry) -> bool:
    wording = entry.wording
    return wording is not None and GENERIC_TITLE_WORDS.issuperset(wording.title) and not wording.years


def _has_same_numbers(old: Entry, new: Entry) -> bool:
    return (old.signs.code, old.signs.location) == (new.signs.code, new.signs.location)
