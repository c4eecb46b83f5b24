"""A description while its record is being read, for every format but EAD.

A record's page, dates, reference code and holder are each chosen among several candidates, in `finish`.
"""

import re
from collections.abc import Iterable
from enum import IntEnum
from operator import itemgetter

from harvester.formats import addresses, dating, fields, institutions, joined_values, objects, relators, shelf_marks
from harvester.xml.parsing import Element
from nestor import Description
from nestor.record import Holder, Text, TextField


class PageRank(IntEnum):
    """Why a page may be the record's own, the surest reason first."""

    #: The format has a field for just that.
    STATED = 0
    #: An identifier, in the shape that some software gives to its records' pages.
    SOFTWARE = 1
    IDENTIFIER = 2
    #: It follows from the addresses of the record's files, or from its software's habits.
    IMPLIED = 3
    #: A DOI may lead to a publisher and not to the archive.
    DOI = 4
    #: The entry for the same material in a catalogue.
    CATALOGUE = 5
    #: Made from an identifier that is no address.
    RESOLVED = 6


class DateRank(IntEnum):
    """Only the dates of the first kind that a record has are its dates. The others become notes."""

    CREATED = 0
    ISSUED = 1
    OTHER = 2
    #: It says that there is no date, or is a moment of deposit.
    NONE = 3


_OBJECT_KINDS = {"file": "", "thumbnail": "thumbnail", "iiif": "iiif"}
_UNSAID_ROLES = {"", "creator", "contributor", "originator", "other"}
_UNDATED = re.compile(r"\W*+(?:undated|unknown|no date|n\.? ?d|s\.? ?d|sans date|o\. ?j)\W*+", re.IGNORECASE)
# Bounds the work of comparing values with each other.
_MAX_COMPARED = 100


class Draft:
    __slots__ = ("_codes", "_dates", "_is_last_date_alone", "_objects", "_pages", "description")

    def __init__(self) -> None:
        self.description: Description = {}
        self._pages: list[tuple[PageRank, str]] = []
        self._dates: list[tuple[DateRank, str, str, str | None]] = []
        self._is_last_date_alone = False
        self._codes: list[tuple[Text, str]] = []
        self._objects: dict[str, tuple[str, str]] = {}

    def add(
        self,
        field: TextField,
        text: str,
        element: "Element | None" = None,
        label: str | None = None,
        heading: str | None = None,
    ) -> Text | None:
        value = fields.add(self.description, field, text, element, label)
        if value and heading and (heading := heading.strip(" :")):
            value["heading"] = heading
        return value

    def add_once(self, field: TextField, text: str, label: str | None = None) -> None:
        if all(text != each["text"] for each in self.description.get(field, ())[:_MAX_COMPARED]):
            self.add(field, text, label=label)

    def add_terms(self, field: TextField, text: str, element: Element, label: str | None = None) -> None:
        """Add each of the subjects, places, kinds or languages that an element holds."""
        for term in terms(text, element):
            fields.add(self.description, field, term, element, label)

    def add_name(
        self, field: TextField, text: str, element: "Element | None" = None, roles: Iterable[str] = ()
    ) -> Text | None:
        """Add a person or body to `field`, unless its roles say otherwise: an author is a creator, and a donor none."""
        if not roles:
            return fields.add(self.description, field, text, element)
        words = dict.fromkeys(filter(None, map(relators.in_words, roles)))
        if not relators.CREATING.isdisjoint(words):
            field = "creators"
        elif words and all(map(relators.is_no_creator, words)):
            field = "names"
        value = fields.add(self.description, field, text, element)
        if value and (role := ", ".join(word for word in words if word not in _UNSAID_ROLES)):
            value["role"] = role
        if value and not relators.HOLDING.isdisjoint(words):
            self.offer_holder(value["text"])
        return value

    def add_date(self, text: str, rank: DateRank, kind: str, label: str | None = None) -> None:
        """`kind` labels the note that the date becomes if it is outranked. `label` is that of the date itself."""
        if ";" in text and text.count(";") < _MAX_COMPARED:
            self._dates += [(rank, each, kind, label) for each in joined_values.split(text)]
            self._is_last_date_alone = False
        elif text:
            self._dates.append((rank, text, kind, label))
            self._is_last_date_alone = True

    def set_scanning_date_aside(self) -> None:
        """Make a note of the last date, if it is a field of its own, recent, and far later than the others."""
        if self._is_last_date_alone and 1 < len(self._dates) < _MAX_COMPARED and self._dates[-1][2] == "date":
            *earlier, last = (text for _, text, _, _ in self._dates)
            if dating.may_be_scanning(last, earlier):
                self._dates.pop()
                self.add_event(last, "later date")

    def add_event(self, text: str, kind: str) -> None:
        """Keep a date that is not the material's own, such as that of its scanning. A software's clock is left out."""
        if not _is_timestamp(text):
            self.add("notes", text, label=kind)

    def add_identifier(self, text: str, label: str | None = None, *, kind: str = "") -> None:
        """Add one that may be the reference code or lead to the record. `kind` says what it is, if `label` does not."""
        if not (value := fields.add(self.description, "identifiers", text, None, label)):
            return
        if (text := value["text"]).startswith(("http://", "https://")):
            self.add_address(text)
        else:
            self._codes.append((value, label or kind))

    def add_address(self, url: str, rank: PageRank = PageRank.IDENTIFIER) -> None:
        """Take an address of the record itself for what it is: a candidate for its page, or a digital object."""
        kind = addresses.kind_of(url)
        if kind == "page":
            if addresses.may_be_of_record(url):
                self._pages.append((rank, url))
        elif kind in _OBJECT_KINDS:
            self.add_object(url)

    def offer_page(self, url: str, rank: PageRank = PageRank.IDENTIFIER) -> None:
        if addresses.is_page(url) and addresses.may_be_of_record(url):
            self._pages.append((rank, url))

    def add_object(self, url: str, title: str = "", role: str = "") -> None:
        """An address that is named twice is one object, and is a thumbnail only if it is nothing else."""
        if not url or (url in self._objects and self._objects[url][1] != "thumbnail"):
            return
        role = role or _OBJECT_KINDS.get(addresses.kind_of(url) or "", "")
        self._objects[url] = title, role

    def offer_holder(self, name: str, *, address: str = "", email: str = "", url: str = "") -> None:
        """The first name that is offered is the holder's. A later offer of the same name may add to it."""
        if not institutions.is_name(name):
            return
        holder: Holder = self.description.setdefault("holder", {"name": name})
        if holder["name"] == name:
            if address:
                holder.setdefault("address", address)
            if email:
                holder.setdefault("email", email)
            if url and addresses.is_page(url):
                holder.setdefault("url", url)

    @property
    def has_several_dates(self) -> bool:
        return len(self._dates) > 1

    @property
    def has_dates(self) -> bool:
        return bool(self._dates)

    @property
    def object_urls(self) -> Iterable[str]:
        return self._objects.keys()

    @property
    def page(self) -> str:
        """The best candidate so far for the record's own page, or ""."""
        if len(self._pages) < 2:
            return self._pages[0][1] if self._pages else ""
        return min(self._pages, key=_page_rank)[1]

    def finish(self) -> Description:
        description = self.description
        for url, (title, role) in self._objects.items():
            objects.add_object(description, url, title, role)
            if page := addresses.page_of_file(url):
                self.offer_page(page, PageRank.IMPLIED)
        if not self._pages:
            for value, kind in self._codes:
                self.offer_page(addresses.resolved(value["text"], kind) or "", PageRank.RESOLVED)
        page = self.page
        if page:
            description["source_url"] = page
        if self._codes:
            self._choose_reference_code(page)
        if len(self._dates) > 1 and len(set(map(itemgetter(0), self._dates))) > 1:
            self._set_outranked_dates_aside()
        for _, text, _, label in self._dates:
            dating.add_date(description, text, label=label)
        return description

    def _set_outranked_dates_aside(self) -> None:
        dates = [(_date_rank(rank, text), text, kind, label) for rank, text, kind, label in self._dates]
        best = min(map(itemgetter(0), dates))
        self._dates = [date for date in dates if date[0] == best]
        kept = {text for _, text, _, _ in self._dates}
        for _, text, kind, _ in dates:
            if text not in kept:
                self.add_event(text, kind)

    def _choose_reference_code(self, page: str) -> None:
        # All that arXiv gives beside a page is a DOI and a citation, which may be as short as a code.
        if "//arxiv.org/" in page:
            return
        for value, kind in self._codes:
            if shelf_marks.is_reference_code(value["text"], kind, page):
                self.description["reference_code"] = value["text"]
                self.description["identifiers"].remove(value)
                if not self.description["identifiers"]:
                    del self.description["identifiers"]
                return


def terms(text: str, element: Element) -> list[str]:
    """The values in an element whose `line` is `text`. With an authority's URI it is one value, whatever it holds."""
    written = element.text or ""
    has_breaks = "<br" in written and not len(element)
    if not (has_breaks or ";" in text) or any(fields.is_uri(str(each)) for each in element.values()):
        return [text]
    return joined_values.split(written if has_breaks else text)


def _is_timestamp(text: str) -> bool:
    return text[10:11] == "T" and text[13:14] == ":" and text[4] == "-"


def _date_rank(rank: DateRank, text: str) -> DateRank:
    return DateRank.NONE if dating.may_be_deposit(text) or _UNDATED.fullmatch(text) else rank


def _page_rank(candidate: tuple[PageRank, str]) -> PageRank:
    rank, url = candidate
    if rank in (PageRank.IDENTIFIER, PageRank.IMPLIED) and "doi.org/10." in url:
        return PageRank.DOI
    return PageRank.SOFTWARE if rank == PageRank.IDENTIFIER and addresses.software(url) else rank
