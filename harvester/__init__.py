"""From providers to linked trees.

A record's way: `oai` or a file brings it, `xml` parses it, `harvesting` puts it into the `store`, `formats` maps it to
descriptions, `identity` finds their ids, and `linking` makes them nodes. `config` and `system` serve them all.
"""

from harvester.system.moved_modules import keep_importable

keep_importable(
    {
        "harvester.ids": "harvester.identity.minting",
        "harvester.limits": "harvester.config.limits",
        "harvester.placement": "harvester.oai.about_blocks",
        "harvester.positions": "harvester.store.positions",
        "harvester.probe": "harvester.harvesting.probe",
        "harvester.provider": "harvester.config.options",
        "harvester.structures": "harvester.config.structures",
    }
)
