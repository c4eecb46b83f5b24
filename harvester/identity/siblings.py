"""Pairing the children of two nodes that are known to be the same."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import product

from harvester.identity.entries import (
    Entry,
    EntryPair,
    grouped,
    groups_in_common,
    have_different_rare_texts,
    unique_pairs,
    unpaired,
)
from harvester.identity.likeness import (
    Likeness,
    differ_in_name_or_number,
    has_other_days,
    likeness,
    of_dates,
    of_titles,
)
from harvester.identity.weak_signs import WEAK_SIGNS, SignStability

_MAX_COMPARISONS = 2500
# This many siblings on each side are compared to see whether titles and dates run in a pattern.
_NEIGHBOURS = 3
# A label whose `Signs.detail` is at least this is seldom shared by two records.
DISTINCTIVE_DETAIL = 4


def plain_pairs(olds: Sequence[Entry], news: Sequence[Entry]) -> Iterator[EntryPair]:
    """Pair siblings whose description is unique, and groups of look-alikes in which nothing has changed.

    Like the other generators here, this expects each pair to be joined before the next is asked for.
    """
    for sign in (lambda e: e.signs.label, lambda e: e.subtree, lambda e: e.signs.label and e.signs.content_hash):
        if all(each.partner for each in olds) or all(each.partner for each in news):
            return
        for before, now in groups_in_common(olds, news, sign):
            if len(before) == len(now) == 1 and (before[0].signs.label or before[0].children):
                yield before[0], now[0]
            elif [(e.signs, e.subtree) for e in before] == [(e.signs, e.subtree) for e in now]:
                yield from zip(before, now, strict=True)


class SiblingMatcher:
    """Pairs the children that `plain_pairs` left over: twins (siblings with one label) and edited records."""

    def __init__(self, old_parent: Entry, new_parent: Entry, stability: SignStability) -> None:
        self._olds, self._news, self._stability = old_parent.children, new_parent.children, stability
        self._places = {entry: n for side in (self._olds, self._news) for n, entry in enumerate(side)}
        self._titles = [Counter(entry.signs.title for entry in side) for side in (self._olds, self._news)]

    def pairs(self) -> Iterator[EntryPair]:
        yield from unique_pairs(self._olds, self._news, _without_running_number)
        yield from self._twins_by_weak_signs()
        yield from self._runs_in_place()
        yield from self._twins_in_place()
        yield from self._edits()
        yield from self._renamed_divisions()
        yield from self._identical_twins()

    def _twins_by_weak_signs(self) -> Iterator[EntryPair]:
        for olds, news in self._twins(self._olds, self._news):
            for sign in WEAK_SIGNS:
                for old, new in unique_pairs(olds, news, sign):
                    if self._stability.is_stable(old, sign) and self._is_possible(old, new):
                        yield old, new

    def _runs_in_place(self) -> Iterator[EntryPair]:
        """A run of as many records as before, each like the one that stood there, as after a search and replace."""
        for olds, news in self._gaps():
            is_alike = _is_close_or_reformatted if len(olds) > 2 else is_same_or_close
            if len(olds) == len(news) > 1 and all(map(is_alike, olds, news)):
                yield from zip(olds, news, strict=True)

    def _twins_in_place(self) -> Iterator[EntryPair]:
        for gap in self._gaps():
            for olds, news in self._twins(*gap):
                if len(olds) == len(news) and not any(map(have_different_rare_texts, olds, news)):
                    yield from (pair for pair in zip(olds, news, strict=True) if self._is_possible(*pair))

    def _identical_twins(self) -> Iterator[EntryPair]:
        """Pair identical twins in order. Nothing tells them apart, so any pairing is as good as another."""
        for side in (*self._gaps(), (self._olds, self._news)):
            for olds, news in self._twins(*side):
                if len({(e.subtree, e.signs.code, e.signs.location) for e in (*olds, *news)}) == 1:
                    yield from (pair for pair in zip(olds, news, strict=False) if self._is_possible(*pair))

    def _edits(self) -> Iterator[EntryPair]:
        in_place = dict.fromkeys(pair for gap in self._gaps() for pair in _combinations(*gap))
        olds, news = unpaired(self._olds), unpaired(self._news)
        others = _combinations(olds, news) or [
            pair for sign in (*WEAK_SIGNS, lambda entry: entry.signs.title) for pair in unique_pairs(olds, news, sign)
        ]
        found = [pair for pair in {**in_place, **dict.fromkeys(others)} if self._is_edit(*pair, pair in in_place)]
        claims = Counter(entry for pair in found for entry in pair)
        return iter([(old, new) for old, new in found if claims[old] == claims[new] == 1])

    def _is_edit(self, old: Entry, new: Entry, is_in_place: bool) -> bool:
        if not (alike := _likeness(old, new)) or alike == Likeness.SAME:
            return False
        verdict = self._stability.verdict(old, new)
        if verdict is False or (alike == Likeness.SIMILAR and have_different_rare_texts(old, new)):
            return False
        if self._is_in_a_pattern(old, new, alike):
            return alike == Likeness.CLOSE and is_in_place and bool(verdict)
        if min(old.signs.detail, new.signs.detail) >= DISTINCTIVE_DETAIL:
            return alike == Likeness.CLOSE or is_in_place or bool(verdict)
        if not (old.signs.label and new.signs.label):
            return is_in_place and bool(verdict)
        return is_in_place or (alike == Likeness.CLOSE and bool(verdict))

    def _is_in_a_pattern(self, old: Entry, new: Entry, alike: Likeness) -> bool:
        """Whether the two entries resemble their neighbours as much as each other, so likeness proves nothing."""
        if alike == Likeness.SIMILAR and max(self._titles[0][old.signs.title], self._titles[1][new.signs.title]) > 1:
            return True
        return any(
            each is not entry and _likeness(entry, each) >= alike
            for entry, side in ((old, self._olds), (new, self._news))
            for each in side[max(self._places[entry] - _NEIGHBOURS, 0) : self._places[entry] + _NEIGHBOURS + 1]
        )

    def _renamed_divisions(self) -> Iterator[EntryPair]:
        """Pair divisions that have different titles but the same place and mostly the same children."""
        for gap in self._gaps():
            olds, news = ([each for each in unpaired(side) if each.children] for side in gap)
            candidates = list(zip(olds, news, strict=True)) if len(olds) == len(news) else _combinations(olds, news)
            found = [pair for pair in candidates if self._is_renamed(*pair)]
            claims = Counter(entry for pair in found for entry in pair)
            yield from ((old, new) for old, new in found if claims[old] == claims[new] == 1)

    def _is_renamed(self, old: Entry, new: Entry) -> bool:
        if not _has_same_children(old, new) or titles_conflict(old, new):
            return False
        if not (old.wording and new.wording) or _likeness(old, new) >= Likeness.CLOSE:
            return True
        if not of_dates(old.wording, new.wording):
            return False
        # Where every person or year has the same folders, equal children do not identify the parent.
        nearby = self._olds[max(self._places[old] - _NEIGHBOURS, 0) : self._places[old] + _NEIGHBOURS + 1]
        built_alike = [each for each in nearby if each.partner and _has_same_children(each, old)]
        return len(built_alike) < 2

    def _is_possible(self, old: Entry, new: Entry) -> bool:
        return self._stability.verdict(old, new) is not False

    @staticmethod
    def _twins(olds: Sequence[Entry], news: Sequence[Entry]) -> Iterator[tuple[list[Entry], list[Entry]]]:
        """Groups of unpaired look-alikes: by equal subtree, then by equal description, then by equal or no label."""
        for sign in (lambda e: e.subtree, lambda e: e.signs.content_hash, lambda e: e.signs.label or 1):
            yield from groups_in_common(unpaired(olds), unpaired(news), sign)

    def _gaps(self) -> Iterator[tuple[list[Entry], list[Entry]]]:
        """Runs of unpaired old and new entries that follow the same paired sibling, then runs that precede one."""
        for step in (1, -1):
            olds = _runs(self._olds[::step], lambda entry: entry)
            for anchor, news in _runs(self._news[::step], lambda entry: entry.partner).items():
                if anchor in olds:
                    yield olds[anchor][::step], news[::step]


def titles_conflict(old: Entry, new: Entry) -> bool:
    """Whether the titles differ in a name or number, which makes two records however alike their children are."""
    return bool(old.wording and new.wording and differ_in_name_or_number(old.wording, new.wording))


def has_like_title(old: Entry, new: Entry) -> bool:
    if old.wording and new.wording and old.signs.title and new.signs.title:
        return of_titles(old.wording, new.wording) >= Likeness.CLOSE
    return bool(old.signs.title) and old.signs.title == new.signs.title


def _without_running_number(entry: Entry) -> tuple[object, ...] | None:
    wording = None if entry.partner else entry.wording
    return (wording.after_number, *wording.dates) if wording and wording.after_number else None


def _likeness(old: Entry, new: Entry) -> Likeness:
    if old.signs.label == new.signs.label:
        return Likeness.SAME
    return (
        min(likeness(old.wording, new.wording), Likeness.CLOSE) if old.wording and new.wording else Likeness.DIFFERENT
    )


def is_same_or_close(old: Entry, new: Entry) -> bool:
    return _likeness(old, new) >= Likeness.CLOSE and not have_different_rare_texts(old, new)


def _is_close_or_reformatted(old: Entry, new: Entry) -> bool:
    """Dates may be written in a way that we cannot compare but for their years."""
    if old.wording and new.wording and old.signs.title == new.signs.title and old.wording.years == new.wording.years:
        return not (have_different_rare_texts(old, new) or has_other_days(old.wording, new.wording))
    return is_same_or_close(old, new)


def _has_same_children(old: Entry, new: Entry) -> bool:
    olds, news = (
        grouped(each.children, lambda child: child.signs.label or child.signs.content_hash) for each in (old, new)
    )
    return 2 * len(olds.keys() & news.keys()) > max(len(olds), len(news))


def _combinations(olds: Sequence[Entry], news: Sequence[Entry]) -> list[EntryPair]:
    return list(product(olds, news)) if len(olds) * len(news) <= _MAX_COMPARISONS else []


def _runs(siblings: Sequence[Entry], old_entry: Callable[[Entry], Entry | None]) -> dict[Entry | None, list[Entry]]:
    """Unpaired siblings, grouped by the paired sibling before them. Siblings that changed parent are skipped."""
    runs: dict[Entry | None, list[Entry]] = {}
    anchor = None
    for entry in siblings:
        if not entry.partner:
            runs.setdefault(anchor, []).append(entry)
        elif entry.parent and entry.partner.parent is entry.parent.partner:
            anchor = old_entry(entry)
    return runs
