"""Five providers, and how their archives change from one harvest to the next."""

from copy import deepcopy
from enum import IntEnum

from tests.support.archives import as_ead, as_finding_aids, as_insm, as_nsm, rossi, unit
from tests.support.provider import Provider, dc

#: So many divisions that the portal's list of sets, too, has a second page.
_BOXES = 505


class Stage(IntEnum):
    FIRST = 1
    #: Parts are retitled, moved and renumbered, so that a fresh harvest would give them other ids.
    EDITED = 2
    #: Records that have notes are deleted. The released home is left at this stage.
    WITHDRAWN = 3
    #: They are back, as they were when they went.
    RETURNED = 4


def described(title, *children, date="", code="", box="", **options):
    did = f"<unitdate>{date}</unitdate>" * bool(date) + f"<unitid>{code}</unitid>" * bool(code)
    return unit(title, *children, did=did + f'<container type="box">{box}</container>' * bool(box), **options)


def _first_trees():
    return {
        "nested": rossi(),
        "inverse": unit("Choir", unit("Scores", unit("Masses", "Requiem"), unit("Motets", "Ave verum")), "Statutes"),
        "harbour": described(
            "Harbour board",
            described("Minutes", described("Pilots", date="1880"), described("Tolls", date="1881"), level="series"),
            described(
                "Plans",
                described("Lighthouse", date="1902", code="HB/2/1"),
                described("Dry dock", date="1911", code="HB/2/2"),
                level="series",
            ),
            date="1880-1950",
            code="HB",
            level="fonds",
        ),
        "mill": described(
            "Mill company",
            described(
                "Accounts",
                described("Ledger of wages", date="1921", code="M/1/1", box="1"),
                described("Cash book", date="1922", box="1"),
                described("Receipts", box="2"),
                described("Receipts", box="3"),
                "Miscellany",
                "Miscellany",
                described("", date="1925"),
                level="series",
            ),
            described(
                "Photographs",
                described("Water wheel", date="1930", attributes='id="ref7"'),
                described("Weavers of Łódź", date="1931", attributes='id="aspace_5f0c9d1e7b3a4c62"'),
                described("Flood damage", date="1936", code="M/2/3"),
                described("Personnel file", attributes='audience="internal"'),
                level="series",
            ),
            date="1920-1940",
            level="fonds",
        ),
        "school": unit("School", described("Registers", date="1890"), level="fonds"),
        "depot": unit("Depot", *(unit(f"Box {n}", f"Bundle {n}") for n in range(_BOXES)), level="fonds"),
    }


def _edited(trees):
    # A new first series renumbers the setSpecs of the others.
    trees["nested"].children.insert(0, unit("Deeds", "Lease", level="series"))
    trees["inverse"]["Scores"].children.append(unit("Carols", "Noel"))
    harbour, mill = trees["harbour"], trees["mill"]
    harbour["Plans"].children.append(harbour["Minutes"].take("Tolls"))
    harbour["Minutes"].title = "Minutes of the board"
    mill["Photographs"].children.append(mill["Accounts"].take("Cash book"))
    mill["Photographs"].title = "Photographs and prints"
    mill["Accounts"]["Ledger of wages"].title = "Ledger of weekly wages"
    return trees


def _withdrawn(trees):
    trees["nested"]["Letters"]["1943"].take("Telegram")
    trees["harbour"]["Plans"].take("Dry dock")
    trees["mill"]["Photographs and prints"].take("Flood damage")
    del trees["school"]
    return trees


class Sources:
    def __init__(self, folder):
        self.folder = folder
        self.servers = {name: Provider() for name in ("nested", "inverse", "related")}
        self.servers["aids"] = Provider(prefix="oai_ead")
        first = _first_trees()
        edited = _edited(deepcopy(first))
        self._trees = dict(zip(Stage, (first, edited, _withdrawn(deepcopy(edited)), edited), strict=True))
        self._start = self.servers["aids"].now

    def close(self):
        for server in self.servers.values():
            server.close()

    def addresses(self):
        return {name: server.url for name, server in self.servers.items()} | {"files": self.folder}

    def advance(self, stage):
        trees = self._trees[stage]
        self.servers["nested"].publish(*as_nsm(trees["nested"]))
        self.servers["inverse"].publish(*as_insm(trees["inverse"], set_records=False))
        self.servers["aids"].publish(*as_finding_aids(trees["harbour"]))
        self.servers["related"].publish({}, _related_records())
        paths = {"mill": "mill.xml" if stage == Stage.FIRST else "firms/mill.xml", "school": "school.xml"}
        for old in list(self.folder.rglob("*.xml")):
            old.unlink()
        for name, path in (paths | {"depot": "depot.xml"}).items():
            if name in trees:
                (self.folder / path).parent.mkdir(exist_ok=True)
                (self.folder / path).write_text(as_ead(trees[name], name), "utf-8")

    def replay(self, last):
        """Forget all changes, and make those up to this stage again, with the datestamps that they had."""
        for server in self.servers.values():
            server.items.clear()
            server.now = self._start
        for stage in Stage:
            if stage <= last:
                self.advance(stage)


def _related_records():
    """Each part names its whole. Between them they fill every field of a node that Dublin Core can."""
    atlas = dc(
        "Atlas",
        identifier=["A/1", "https://maps.example/atlas.jpg"],
        creator="Neri, Anna",
        contributor="Bianchi, Ugo",
        subject="Cartography",
        coverage="Padua",
        description="Sheets of the river and its mills.",
        date="1850",
        language="it",
        format="12 sheets",
        type="Image",
        rights="Open to all",
        publisher="Map room",
        relation="Survey books",
    )
    return {
        "oai:test:atlas": (atlas, ()),
        "oai:test:sheet": (dc("River sheet", isPartOf="oai:test:atlas"), ()),
        "oai:test:inset": (dc("Town inset", isPartOf="oai:test:sheet"), ()),
    }
