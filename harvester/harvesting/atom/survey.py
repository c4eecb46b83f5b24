"""Comparing the headers of an AtoM site's descriptions with those of the last run, to see which fonds have changed."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from harvester.config import limits
from harvester.harvesting.atom import ancestors
from harvester.harvesting.atom.descriptions import DUBLIN_CORE, list_below
from harvester.harvesting.context import HarvestContext
from harvester.harvesting.get_record import belongs, fetch, never_arrived
from harvester.oai import Client, Header, Page, Record
from harvester.store import atom, records
from harvester.store.atom import Fonds, Listed

VIRTUAL_SET = "oai:virtual:"


def top_of(header: Header) -> str:
    return next((spec for spec in header.set_specs if not spec.startswith(VIRTUAL_SET)), header.identifier)


class Survey:
    def __init__(self, context: HarvestContext, client: Client, round_: int, last_began: datetime | None) -> None:
        """`last_began` is the provider's time when the last survey began."""
        self._context, self._client, self._name = context, client, context.provider.name
        self.round = round_
        self._last_began = f"{last_began:%Y-%m-%dT%H:%M:%S}" if last_began else None
        #: The provider's time at the first page.
        self.began: datetime | None = None
        #: Whether a list may have left descriptions out.
        self._is_unsure = False
        self._received = 0
        self._last_listed: tuple[str, set[str]] = "", set()

    def read(self, pages: Iterable[Page]) -> None:
        received = announced = 0
        for page in pages:
            self.began = self.began or page.date
            received, announced = received + len(page.records), page.announced_size or announced
            self._is_unsure |= any(each.anonymous for each in page.records)
            self._context.report.repairs += page.repairs
            self._note([each.header for each in page.records if self._is_usable(each)])
            self._context.progress("harvest", received, announced or None)
        self._is_unsure |= announced > received
        self._received += received

    def _is_usable(self, record: Record) -> bool:
        if record.anonymous or record.header.deleted:
            return False
        longest = limits.IDENTIFIER_BYTES[self._context.store.dialect]
        # Both are in one key.
        if len(f"{record.header.identifier}{top_of(record.header)}".encode()) > longest:
            self._context.report.warn(f"Left out {record.header.identifier[:200]}…: its identifier is too long.")
            return False
        return True

    def add_ancestors(self, scopes: Sequence[str | None]) -> None:
        """The list of a chosen series lacks the descriptions above it, which give its context."""
        with self._context.store.read() as connection:
            tops = atom.unlisted_tops(connection, self._name, self.round)
            chosen = atom.listed(connection, self._name, filter(None, scopes)).values()
        for each in chosen:
            if each.round == self.round and each.top in tops:
                self._note(ancestors.between(self._context, self._client, each))
        for top in tops:
            record = fetch(self._client, top, DUBLIN_CORE, retries=1)
            if not record.fault and not record.header.deleted:
                self._note([record.header])

    def settle_absences(self, scopes: Sequence[str | None]) -> None:
        """Ask by name for the absent descriptions that have records, since lists skip some when their pages shift.

        One that came within EAD needs no such check, since fetching that again does no harm.
        """
        after, unanswered = "", 0
        while True:
            with self._context.store.read() as connection:
                batch = atom.unseen(connection, self._name, self.round, after=after, limit=500)
                stored = records.summaries(connection, self._name, [each.identifier for each in batch])
            if not batch:
                return
            after = batch[-1].identifier
            present, spared, gone = [], [], []
            for each in batch:
                if each.identifier not in stored or (self._context.request.accept_deletions and not self._is_unsure):
                    gone.append(each)
                    continue
                record = Record(Header(each.identifier), fault="not asked for")
                if unanswered <= limits.FEW_RECORDS:
                    record = fetch(self._client, each.identifier, DUBLIN_CORE, retries=1)
                unanswered = unanswered + 1 if never_arrived(record) else 0
                if unanswered and self._is_unsure:
                    spared.append(each)
                elif unanswered or record.header.deleted or not any(belongs(record.header, s) for s in scopes):
                    gone.append(each)
                elif self._is_usable(record) and self._is_published(record.header):
                    present.append(record.header)
                else:
                    gone.append(each)
            self._note(present)
            self._note_absences(spared, gone)

    def _is_published(self, header: Header) -> bool:
        """GetRecord may send a draft to an account that can read it, while no list shows one."""
        if not self._received or header.identifier in list_below(self._client, header.identifier):
            return True
        if self._last_listed[0] != (top := top_of(header)):
            self._last_listed = top, list_below(self._client, top) if top != header.identifier else set()
        return header.identifier in self._last_listed[1]

    def _note_absences(self, spared: list[Listed], gone: list[Listed]) -> None:
        for each in spared:
            each.round = self.round
        for each in gone:
            each.is_fetched, each.placement = False, "unknown"
        if spared:
            self._context.report.warn("Some descriptions are absent from a list that seems incomplete, and were kept.")
        with self._context.store.write() as connection:
            atom.put_listed(connection, self._name, spared + gone)
            left = atom.fonds(connection, self._name, {each.top for each in gone})
            for fonds in left.values():
                self._touch(fonds, has_other_members=True)
            atom.put_fonds(connection, self._name, left.values())

    def _note(self, headers: list[Header]) -> None:
        with self._context.store.write() as connection:
            known = atom.listed(connection, self._name, [each.identifier for each in headers])
            tops = {*map(top_of, headers), *(each.top for each in known.values())}
            fonds = atom.fonds(connection, self._name, tops)
            changed = set()
            for header in headers:
                top = top_of(header)
                own = fonds.setdefault(top, Fonds(top))
                if (row := known.get(header.identifier)) is None:
                    row = known[header.identifier] = Listed(header.identifier, top, header.datestamp, self.round)
                    self._touch(own, has_other_members=True)
                    changed.add(top)
                elif (row.top, row.datestamp) != (top, header.datestamp):
                    for each in filter(None, (own, fonds.get(row.top))):
                        self._touch(each, has_other_members=row.top != top)
                    changed.update((top, row.top))
                    # What has moved to another fonds without being saved has moved along with its parent.
                    if row.datestamp != header.datestamp and row.placement != "unknown":
                        row.placement = "saved"
                    row.former_top = row.top if row.top != top else row.former_top
                    row.top, row.datestamp, row.is_fetched = top, header.datestamp, False
                elif self._may_be_saved_again(header):
                    own.is_due, row.is_fetched = True, False
                row.round = self.round
            atom.put_listed(connection, self._name, known.values())
            atom.put_fonds(connection, self._name, fonds.values())
            atom.forget_asking(connection, self._name, changed)

    def _may_be_saved_again(self, header: Header) -> bool:
        """A description that is saved twice in one second, with a survey in between, has one datestamp."""
        stamp = header.datestamp.rstrip("Z")
        return bool(stamp and self._last_began and stamp >= self._last_began[: len(stamp)])

    def _touch(self, fonds: Fonds, *, has_other_members: bool) -> None:
        fonds.is_due = True
        if fonds.has_ead:
            fonds.changed_at = self.began or self._client.date
            fonds.change = "members" if has_other_members else fonds.change or "text"
