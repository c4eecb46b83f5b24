"""Whether two finding aids describe the same fonds, where no OAI identifier says so. A file's name does not."""

from harvester.identity.entries import Entry, below
from harvester.identity.siblings import TELLING, has_like_title
from harvester.identity.signs import VARIETY


def is_same_fonds(old: Entry, new: Entry, *, has_same_name: bool) -> bool:
    """Weighs the tops' titles, their `eadid`, which is their key, and the components below them."""
    olds, news = ({each.signs.label: each.signs for each in below(top) if each.signs.label} for top in (old, new))
    shared = [signs for label, signs in olds.items() if label in news]
    is_contradicted = bool(olds and news) and 2 * len(shared) < min(len(olds), len(news))
    has_same_key = old.signs.key == new.signs.key
    if has_like_title(old, new) or not (old.signs.title or new.signs.title):
        if has_same_key and (old.signs.key or has_same_name):
            return has_same_name or not is_contradicted or old.signs.title == new.signs.title
        if shared:
            return not is_contradicted
        return not is_contradicted and (has_same_name or old.signs.body == new.signs.body)
    if has_same_key and old.signs.key and not is_contradicted and (has_same_name or shared):
        return bool(shared) or not (olds or news)
    is_telling = len({each.pattern for each in shared}) >= VARIETY or any(each.detail >= TELLING for each in shared)
    return is_telling and 2 * len(shared) > max(len(olds), len(news))
