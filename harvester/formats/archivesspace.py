"""How the components of an ArchivesSpace finding aid are tied to their own OAI records and public pages.

Each has its path in a `unitid`. Its OAI identifier and the address of its page both end with that path.
"""

import re

from nestor import Description

_PATH = re.compile(r"/repositories/\d++/(?:archival_objects|resources)/\d++$")
_COMPONENT_IN_XML = re.compile(rb">\s*+(/repositories/\d++/archival_objects/\d++)\s*+<")


def split(name: str) -> tuple[str, str] | None:
    """What stands before the path in an OAI identifier or a page's address, and the path."""
    return (name[: found.start()], found[0]) if (found := _PATH.search(name)) else None


def is_component(identifier: str) -> bool:
    return "/archival_objects/" in identifier and split(identifier) is not None


def component_identifiers(identifier: str, xml: bytes) -> dict[str, str]:
    """For a finding aid, the OAI identifier of each component, with its path. Empty for any other record."""
    if "/resources/" not in identifier or not (parts := split(identifier)):
        return {}
    return {parts[0] + path: path for path in map(bytes.decode, _COMPONENT_IN_XML.findall(xml))}


def path_of(description: Description) -> str | None:
    return next((each["text"] for each in description.get("identifiers", ()) if _PATH.match(each["text"])), None)
