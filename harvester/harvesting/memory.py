"""What earlier runs have found out about a source, so that a later one need not try everything again."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import orjson

from harvester.config.options import Provider
from harvester.store import Store, facts


class Way(NamedTuple):
    """How a provider gives a list. The plain way is one ListRecords."""

    #: With ListIdentifiers, and GetRecord for each header.
    one_by_one: bool = False
    by_set: bool = False
    by_dates: bool = False


PLAIN = Way()


@dataclass
class Learned:
    source: str
    #: Whether the address is that of a file, and not of a repository. None until it has answered.
    is_file: bool | None = None
    has_identify: bool = True
    #: Why ListSets has never been read to its end.
    set_list_fault: Literal["broken", "endless"] | None = None
    #: By metadata prefix and set.
    ways: dict[str, Way] = field(default_factory=dict)
    #: For a file that was harvested without fault: the headers that ask for it only if it has changed, the settings
    #: that it was read with, and when that was, in ISO 8601.
    conditions: dict[str, str] = field(default_factory=dict)
    read_with: str = ""
    read_at: str = ""


class Memory:
    """It is forgotten when the provider's `source` changes."""

    def __init__(self, store: Store, provider: Provider) -> None:
        self._store, self._fact = store, facts.SOURCE + provider.name
        with store.read() as connection:
            self._saved = facts.get(connection, self._fact)
        # A path may hold bytes that are not UTF-8.
        source = ascii(provider.source)
        values = orjson.loads(self._saved or "{}")
        self.learned = Learned(**values) if values.get("source") == source else Learned(source)
        self.learned.ways = {name: Way(*each) for name, each in self.learned.ways.items()}

    def save(self) -> None:
        text = orjson.dumps(self.learned, default=list).decode()
        if text != self._saved:
            with self._store.write() as connection:
                facts.put(connection, self._fact, text)
            self._saved = text
