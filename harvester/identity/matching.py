"""Recognising the nodes of an old tree in a new one.

The surest evidence is tried first, over the whole tree. The children of a pair can then be paired on weaker signs.
"""

from collections import Counter
from collections.abc import Iterable, Mapping

from harvester.identity.entries import (
    Entry,
    EntryPair,
    below,
    have_different_lasting_keys,
    have_different_rare_texts,
    join,
    unique_pairs,
    unpaired,
)
from harvester.identity.likeness import Likeness, of_dates
from harvester.identity.siblings import (
    DISTINCTIVE_DETAIL,
    SiblingMatcher,
    is_same_or_close,
    plain_pairs,
    titles_conflict,
)
from harvester.identity.weak_signs import SignStability

#: How many records were in an old division and are in a new one.
Votes = Mapping[EntryPair, int]

# A pair found among siblings is evidence for its parents and neighbours, so a second round finds a few more.
_ROUNDS = 2


def match(old: Entry, new: Entry, *, votes: Votes | None = None) -> None:
    """Set `partner` on the entries of both trees that are the same node. The two roots are always paired."""
    matcher = Matcher(below(old), below(new))
    matcher.pair([(old, new)])
    votes = votes or {}
    by_count = sorted(votes, key=lambda pair: -votes[pair])
    matcher.pair(pair for pair in by_count if _has_same_name(*pair))
    matcher.pair_across_the_tree()
    matcher.pair(_by_majority(by_count, votes))
    matcher.pair_the_rest()


class Matcher:
    def __init__(self, olds: list[Entry], news: list[Entry]) -> None:
        """Both lists must be in document order."""
        self._olds, self._news = olds, news
        #: The old entries of all pairs, and how many of them have had their children looked at.
        self._paired: list[Entry] = []
        self._descended = 0

    def pair(self, pairs: Iterable[EntryPair]) -> None:
        for old, new in pairs:
            if join(old, new):
                self._paired.append(old)

    def pair_across_the_tree(self) -> None:
        olds, news = self._olds, self._news
        same_label = unique_pairs(olds, news, lambda entry: entry.signs.label)
        self.pair(by_key := _by_lasting_keys(olds, news, same_label))
        if 2 * len(by_key) > len(olds):
            # Where most keys have lasted, the same label under another parent and another key is another record.
            same_label = [pair for pair in same_label if not have_different_lasting_keys(*pair)]
            olds, news = ([each for each in side if not each.signs.lasting_key] for side in (olds, news))
        self.pair(_renumbered(olds, news, same_label))
        self.pair(pair for pair in same_label if pair[0].signs.content_hash == pair[1].signs.content_hash)
        self.pair(pair for pair in unique_pairs(olds, news, lambda e: e.subtree) if pair[0].signs.label)
        self._descend()
        self.pair(same_label)
        self.pair(_by_rare_texts(olds, news))
        self._descend()

    def pair_the_rest(self, *, with_moves: bool = True) -> None:
        for _ in range(_ROUNDS):
            self._descend()
            for new in reversed(self._news):
                self.pair(_by_children(new))
            self._descend()
            self._pair_siblings()
            if with_moves:
                self.pair(self._moved())
            self._pair_moved_siblings()
        self._descend()

    def _descend(self) -> None:
        while self._descended < len(self._paired):
            old = self._paired[self._descended]
            self._descended += 1
            if old.children and old.partner:
                self.pair(plain_pairs(old.children, old.partner.children))

    def _pair_siblings(self) -> None:
        if not unpaired(self._olds):
            return
        stability = SignStability(self._olds)
        # The list grows meanwhile, so that the children of each new pair have their turn too.
        for old in self._paired:
            if old.children and old.partner and unpaired(old.children) and unpaired(old.partner.children):
                self.pair(SiblingMatcher(old, old.partner, stability).pairs())
                self._descend()

    def _moved(self) -> Iterable[EntryPair]:
        """Pairs of entries that moved to another parent, and whose label is shared with others or has changed."""
        olds, news = unpaired(self._olds), unpaired(self._news)
        if not olds or not news:
            return
        stability = SignStability(self._olds)
        for old, new in unique_pairs(olds, news, lambda e: (e.subtree, e.signs.code, e.signs.location)):
            has_sign = old.children or stability.verdict(old, new)
            if (
                has_sign
                and old.signs.label
                and _has_moved(old, new)
                and not (_has_unpaired_match_in_place(old) or _has_unpaired_match_in_place(new))
            ):
                yield old, new
        for old, new in unique_pairs(
            self._olds, self._news, lambda e: e.signs.detail >= DISTINCTIVE_DETAIL and e.signs.title
        ):
            if not old.partner and is_same_or_close(old, new) and not have_different_lasting_keys(old, new):
                yield old, new

    def _pair_moved_siblings(self) -> None:
        """Where a series was split or merged, pair the siblings that moved along with already paired children."""
        routes = Counter(
            (old.parent, old.partner.parent)
            for old in self._paired
            if old.parent and old.partner and old.partner.parent and old.partner.parent is not old.parent.partner
        )
        for (source, target), count in routes.most_common():
            olds, news = unpaired(source.children), unpaired(target.children)
            if count > 1 and olds and news:
                self.pair(
                    pair for pair in plain_pairs(olds, news) if pair[0].signs.content_hash == pair[1].signs.content_hash
                )


def _by_lasting_keys(olds: list[Entry], news: list[Entry], same_label: list[EntryPair]) -> list[EntryPair]:
    """An opaque `id` is believed whatever else has changed, unless some are seen to pass from record to record."""
    pairs = unique_pairs(olds, news, lambda entry: entry.signs.lasting_key)
    kept = {old.signs.key for old, _ in pairs}
    passed = sum(old.signs.key != new.signs.key and {old.signs.key, new.signs.key} <= kept for old, new in same_label)
    # One record may take the former title of another. If more keys shift, they are probably hashes of the position.
    return [] if passed > 2 or 2 * passed >= max(len(pairs) - 1, 1) else pairs


def _renumbered(olds: list[Entry], news: list[Entry], same_label: list[EntryPair]) -> list[EntryPair]:
    """Where a title such as "Folder 2" has passed to another record, the scope notes say which is which."""
    doubtful = {each for pair in same_label if have_different_rare_texts(*pair) for each in pair}
    pairs = unique_pairs(olds, news, lambda entry: entry.signs.rare_texts) if doubtful else []
    return [(old, new) for old, new in pairs if old.signs.pattern == new.signs.pattern and doubtful & {old, new}]


def _by_rare_texts(olds: list[Entry], news: list[Entry]) -> Iterable[EntryPair]:
    for old, new in unique_pairs(olds, news, lambda entry: entry.signs.rare_texts):
        if old.partner or not (old.wording and new.wording) or titles_conflict(old, new):
            continue
        if of_dates(old.wording, new.wording) >= Likeness.CLOSE or _is_titled_alike(old, new):
            yield old, new


def _is_titled_alike(old: Entry, new: Entry) -> bool:
    return bool(old.signs.title) and old.signs.title == new.signs.title


def _by_children(new: Entry) -> Iterable[EntryPair]:
    """A renamed division is known by where its children come from."""
    if new.partner or not (old_parents := Counter(child.partner.parent for child in new.children if child.partner)):
        return
    [(old, count)] = old_parents.most_common(1)
    # The top of a finding aid stands for more than its children, and is known by what it says.
    if old and old.parent and new.parent and 2 * count >= old_parents.total() and 4 * count >= len(new.children):
        survivors = sum(1 for child in old.children if child.partner)
        if 2 * count > survivors and 4 * count >= len(old.children) and not _has_unpaired_match_in_place(old):
            yield old, new


def _has_same_name(old: Entry, new: Entry) -> bool:
    return old.signs.label == new.signs.label and (bool(old.signs.label) or old.signs.key == new.signs.key)


def _by_majority(by_count: list[EntryPair], votes: Votes) -> list[EntryPair]:
    """Divisions that have most of their records in common."""
    totals: Counter[Entry] = Counter()
    for pair, count in votes.items():
        totals.update(dict.fromkeys(pair, count))
    return [pair for pair in by_count if all(2 * votes[pair] >= totals[each] for each in pair)]


def _has_unpaired_match_in_place(entry: Entry) -> bool:
    """Whether the partner of the entry's parent has an unpaired child with the entry's label."""
    others = entry.parent.partner.children if entry.parent and entry.parent.partner else ()
    return any(each.signs.label == entry.signs.label != 0 for each in unpaired(others))


def _has_moved(old: Entry, new: Entry) -> bool:
    """Whether the parent changed. One of the parents must be paired, since unrelated series may look alike."""
    before, now = old.parent, new.parent
    return bool(before and now and before.partner is not now and (before.partner or now.partner))
