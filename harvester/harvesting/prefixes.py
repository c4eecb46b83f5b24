"""Noticing that a provider spells its identifiers' prefix in a new way, as after an upgrade or a change of host.

Its records then arrive as new ones. Each is merged into the stored record whose identifier has the same end, provided
that they say the same and that the provider has the old identifier no more.
"""

import re
from collections.abc import Iterator, Sequence

from sqlalchemy import Connection

from harvester.harvesting.context import HarvestContext
from harvester.harvesting.get_record import fetch
from harvester.harvesting.shrinkage import top_entry
from harvester.identity.entries import Entry, share_rare_text
from harvester.identity.siblings import DISTINCTIVE_DETAIL, has_like_title, is_same_or_close
from harvester.oai import Client
from harvester.store import lists, providers, record_pairs, records
from harvester.store.record_pairs import PrefixChange, RecordPair

_PUNCTUATION = re.compile(r"[\W_]")
_MAX_PREFIXES = 12
_SAMPLE = 20
_BATCH = 200
# With fewer pairs than this, equal titles may be chance. Also the number of old identifiers checked by GetRecord.
_FEW = 3


def follow_prefix_change(context: HarvestContext, client: Client, metadata_prefix: str) -> None:
    name = context.provider.name
    with context.store.read() as connection:
        has_changes = context.report.added or lists.count_withdrawn(connection, name)
        guesses = _guess(connection, name) if has_changes and providers.get(connection, name).linked_at else []
    for guess in guesses:
        with context.store.read() as connection:
            sample = record_pairs.pairs(connection, name, guess, after="", limit=_SAMPLE)
            is_alike = _are_alike(connection, sample)
        unsure = [pair.old_identifier for pair in sample if not pair.is_withdrawn][:_FEW]
        if is_alike and all(fetch(client, each, metadata_prefix, retries=1).header.deleted for each in unsure):
            count = _merge(context, guess, all_are_gone=bool(unsure))
            taken_back = min(count, context.report.added)
            context.report.added -= taken_back
            context.report.changed += taken_back
            context.report.warn(
                f"{count:,} identifiers that began with {guess.old_prefix!r} now begin with {guess.new_prefix!r}. "
                "Their records keep their ids."
            )


def _guess(connection: Connection, provider: str) -> list[PrefixChange]:
    """Put each old prefix in place of each new one, and see whether that gives a stored identifier."""
    old_prefixes = {prefix for each in record_pairs.some_old(connection, provider) for prefix in _prefixes(each)}
    tried = {
        old_prefix + new[len(prefix) :]: new
        for new in record_pairs.some_new(connection, provider)
        for prefix in _prefixes(new)
        for old_prefix in old_prefixes
        if old_prefix != prefix
    }
    found = records.summaries(connection, provider, tried)
    return sorted({_difference(old, tried[old]) for old in found}, key=lambda each: (len("".join(each)), each))


def _prefixes(identifier: str) -> list[str]:
    ends = [found.end() for found in _PUNCTUATION.finditer(identifier[:-1])]
    return [identifier[:end] for end in (0, *ends[:_MAX_PREFIXES])]


def _difference(old: str, new: str) -> PrefixChange:
    """The shortest prefixes that end in punctuation, and leave the same rest."""
    shared = next(n for n in range(min(len(old), len(new)), -1, -1) if old.endswith(new[len(new) - n :]))
    while shared and not all(len(each) == shared or _PUNCTUATION.match(each[-shared - 1]) for each in (old, new)):
        shared -= 1
    return PrefixChange(old[: len(old) - shared], new[: len(new) - shared])


def _are_alike(connection: Connection, sample: Sequence[RecordPair]) -> bool:
    alike = 0
    for pair in sample:
        old, new = (each.signs for each in _entries(connection, pair))
        is_distinctive = len(sample) >= _FEW or new.detail >= DISTINCTIVE_DETAIL
        alike += old.content_hash == new.content_hash or (is_distinctive and bool(new.label) and old.label == new.label)
    return 2 * alike > len(sample)


def _merge(context: HarvestContext, guess: PrefixChange, *, all_are_gone: bool) -> int:
    name, count = context.provider.name, 0
    differing: dict[RecordPair, tuple[int, int]] = {}
    unrelated: set[RecordPair] = set()
    for batch in _batches(context, guess):
        gone = [pair for pair in batch if all_are_gone or pair.is_withdrawn]
        with context.store.read() as connection:
            for pair in (pair for pair in gone if not pair.is_unchanged):
                old, new = _entries(connection, pair)
                if old.signs.label != new.signs.label:
                    differing[pair] = old.signs.label, new.signs.label
                    if not (is_same_or_close(old, new) or has_like_title(old, new) or share_rare_text(old, new)):
                        unrelated.add(pair)
        with context.store.write() as connection:
            record_pairs.merge(connection, name, same := [pair for pair in gone if pair not in differing])
        count += len(same)
    # Pairs whose titles differ count as edits, unless they are unrelated or a title moved to another identifier.
    passed = {old for old, _ in differing.values()} & {new for _, new in differing.values()}
    edited = [pair for pair, labels in differing.items() if passed.isdisjoint(labels) and pair not in unrelated]
    with context.store.write() as connection:
        record_pairs.merge(connection, name, edited)
    return count + len(edited)


def _batches(context: HarvestContext, guess: PrefixChange) -> Iterator[list[RecordPair]]:
    after = ""
    while True:
        with context.store.read() as connection:
            batch = record_pairs.pairs(connection, context.provider.name, guess, after=after, limit=_BATCH)
        if not batch:
            return
        yield batch
        after = batch[-1].new_identifier


def _entries(connection: Connection, pair: RecordPair) -> tuple[Entry, Entry]:
    old, new = records.load(connection, [pair.old_key, pair.new_key])
    return top_entry(old.xml), top_entry(new.xml)
