"""A provider whose records differ from format to format."""

import json
from base64 import b64decode

from tests.support.provider import Item, Provider, dc


class FormatsProvider(Provider):
    """`held` has the items of each format. An item that a format lacks is not in that format's list."""

    def __init__(self, **options):
        self.held = {}
        super().__init__(**options)
        self.prefixes = []

    def offer(self, identifier, sets=(), **by_prefix):
        """None is a tombstone. Only the formats that are named get a new datestamp."""
        for prefix, metadata in by_prefix.items():
            self.held.setdefault(prefix, {})[identifier] = Item(metadata, tuple(sets), self.now)
        self.prefixes = list(self.held)

    def answer(self, asked):
        self.items = self.held.get(prefix_of(asked), {})
        return super().answer(asked)

    def lists(self, prefix):
        return [asked for asked in self.asked("ListRecords") if prefix_of(asked) == prefix]


def prefix_of(asked):
    query = json.loads(b64decode(asked["resumptionToken"])) if "resumptionToken" in asked else asked
    return query.get("metadataPrefix")


SITE = "https://archives.college.example"


def offer_collection(provider, number, title, series, *, did=lambda key: ""):
    """A collection as ArchivesSpace gives it. `series` maps each (key, title) to its files, which are such pairs."""

    def unit(tag, path, title, inner=""):
        identifier = f"oai:archivesspace:{path}"
        label = [] if tag == "archdesc" else [f"{collection}, MS {number}"]
        code = [f"MS {number}"] if tag == "archdesc" else []
        provider.offer(
            identifier, oai_dc=dc(title, identifier=[*code, SITE + path], relation=label, creator="Inherited")
        )
        own = f'<unittitle>{title}</unittitle><unitid type="aspace_uri">{path}</unitid>'
        own += "".join(f"<unitid>{each}</unitid>" for each in code) + did(int(path.rpartition("/")[2]))
        return f"<{tag}><did>{own}</did>{inner}</{tag}>"

    def component(key, title, inner=""):
        return unit("c", f"/repositories/3/archival_objects/{key}", title, inner)

    collection, path = title, f"/repositories/3/resources/{number}"
    below = "".join(component(*each, "".join(component(*file) for file in files)) for each, files in series.items())
    ead = f"<ead>{unit('archdesc', path, title, f'<dsc>{below}</dsc>')}</ead>"
    provider.offer(f"oai:archivesspace:{path}", oai_ead=ead)
