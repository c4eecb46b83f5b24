"""An AtoM site on loopback, which serves trees of `Unit`."""

from tests.support.archives import as_ead
from tests.support.provider import Item, Provider, dc


class Atom(Provider):
    """Change `roots`, and call `publish` with the units that an archivist has saved."""

    def __init__(self, *, page_size=100):
        super().__init__(page_size=page_size)
        self.prefixes, self.host = ["oai_dc", "oai_ead"], "records.example"
        self.roots = []
        #: The fonds whose EAD is written anew whenever they change, and the EAD that there is, by the top's key.
        self.cached, self.cache = [], {}
        #: Units that are drafts, though those below them are not.
        self.drafts = []
        self.lists_below = True
        self._below, self._units, self._stamps = {}, {}, {}
        # AtoM lists by the time of the last change, which says nothing of the tree.
        self.sort_key = lambda name: (self.items[name].datestamp, name[::-1])

    def name(self, unit):
        return f"oai:{self.host}:ra_{unit.key}"

    def publish(self, *saved):
        self._stamps |= {each.key: self.now for each in saved}
        self.items, self._below, self._units = {}, {}, {}
        for root in self.roots:
            for each in root.walk():
                if each not in self.drafts:
                    page = f"https://records.example/d{each.key}"
                    stamp = self._stamps.setdefault(each.key, self.now)
                    self.items[self.name(each)] = Item(dc(each.title, identifier=page), (self.name(root),), stamp)
                    self._below[self.name(each)] = {self.name(below) for below in each.walk()}
                    self._units[self.name(each)] = each
            if root in self.cached:
                self.cache[root.key] = as_ead(root, root.key)
        self.sets = {self.name(root): root.title for root in self.roots if root not in self.drafts}
        self.pass_time(days=2)
        self.requests.clear()
        return self

    def answer(self, asked):
        if asked.get("metadataPrefix") != "oai_ead":
            return super().answer(asked)
        # Each page of EAD holds one record. The tests' sites need no second.
        wanted = asked.get("identifier") or asked.get("set")
        names = [name for name in self.sets if wanted in (None, name) and self._units[name].key in self.cache]
        if not names:
            return self.error("cannotDisseminateFormat")
        records = "".join(
            f"<record>{self._header(name)}<metadata>{self.cache[self._units[name].key]}</metadata></record>"
            for name in names
            if asked.get("from", "") <= self._stamp(self.items[name])
        )
        return self.envelope(f"<{asked.verb}>{records}</{asked.verb}>") if records else self.error("noRecordsMatch")

    def _matching(self, query):
        if not (self.lists_below and query.get("set")):
            return super()._matching(query)
        return [name for name in super()._matching(query | {"set": None}) if name in self._below.get(query["set"], ())]

    def asked_for_ead(self):
        return [each.get("identifier") for each in self.requests if each.get("metadataPrefix") == "oai_ead"]
