"""Fetching the set records above a chosen set. Its own list leaves them out, yet they describe its records' context."""

import re

from sqlalchemy import Connection

from harvester.harvesting.context import HarvestContext
from harvester.harvesting.get_record import fetch, never_arrived
from harvester.linking.detection import detect
from harvester.linking.layouts import ProviderSets
from harvester.oai import Client, Header, Record
from harvester.store import lists, records
from harvester.store.lists import ListState
from nestor import setspec

_HOST = re.compile(r"oai:[^:]+:")
_SAMPLE = 25


class AncestorFetcher:
    """They are asked for on every run, and count as records of the chosen set's list, so they stay as long as that."""

    def __init__(self, context: HarvestContext, client: Client) -> None:
        self._context, self._client = context, client
        self._done: set[str] = set()

    def add_to(self, state: ListState) -> None:
        name, chosen = self._context.provider.name, self._context.provider.sets
        if state.set_spec not in chosen or ":" not in state.set_spec:
            return
        with self._context.store.read() as connection:
            above = self._sets_above(connection, state.set_spec)
            stored = {each.described_set: each.identifier for each in records.set_records(connection, name)}
            identifiers = [*stored.values(), *(each for each, _ in records.sample(connection, name, _SAMPLE, head=1))]
        hosts = list(dict.fromkeys(found[0] for each in identifiers if (found := _HOST.match(each))))[:2]
        for spec in above:
            if spec in self._done or any(setspec.is_within(spec, each) for each in chosen):
                continue
            self._done.add(spec)
            if spec not in stored or not self._refresh(state, spec, stored[spec]):
                self._find(state, spec, [spec] if _HOST.match(spec) else [*(host + spec for host in hosts), spec])

    def _sets_above(self, connection: Connection, spec: str) -> list[str]:
        """None in INS-M, where a set holds the records above it."""
        provider = self._context.provider
        provider_sets = ProviderSets.read(connection, provider)
        evidence = detect(connection, provider.name, provider_sets)
        structure = evidence.structure if provider.structure == "auto" else provider.structure
        if structure == "nsm":
            return setspec.with_prefixes([spec])[:-1]
        if (
            structure == "atom"
            and not evidence.is_ead
            and (own := records.summaries(connection, provider.name, [spec]))
        ):
            # In AtoM any description can be chosen as a set, and its header names the top one.
            return next((each.specs for each in provider_sets.memberships if each.key == own[spec].membership_key), [])
        return []

    def _refresh(self, state: ListState, spec: str, identifier: str) -> bool:
        """False if the stored set record is gone."""
        record = fetch(self._client, identifier, state.prefix)
        if never_arrived(record):
            with self._context.store.write() as connection:
                lists.note(connection, state, {identifier: False})
            self._context.report.warn(f"{record.fault}. The stored description of the set {spec!r} was kept.")
            return True
        is_there = bool(record.fault) or _describes(record, spec)
        self._context.store_batch(state, [record if is_there else Record(Header(identifier, deleted=True))])
        return is_there

    def _find(self, state: ListState, spec: str, identifiers: list[str]) -> None:
        """Most providers have no set records, and some fail on an identifier that they do not know."""
        for identifier in identifiers:
            if _describes(record := fetch(self._client, identifier, state.prefix, retries=0), spec):
                self._context.store_batch(state, [record])
                return


def _describes(record: Record, spec: str) -> bool:
    header = record.header
    return not header.deleted and setspec.described_set(header.identifier, header.set_specs) == spec
