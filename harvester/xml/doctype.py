"""Reducing a DOCTYPE to what can be used without reading anything else."""

import re
from dataclasses import dataclass, field

_QUOTED = rb"""(?:"[^"]*+"|'[^']*+')"""
_DECLARATION = rb"<!--.*?-->|<\?.*?\?>|<!(?:" + _QUOTED + rb"""|[^>"'])*+>"""
_DOCTYPE = re.compile(
    rb"(?:\s++|<!--.*?-->|<\?.*?\?>)*+"
    rb"(<!DOCTYPE(?:" + _QUOTED + rb"""|[^\[>"'])*+(?:\[((?:""" + _DECLARATION + rb"|[^<\]])*+)\]\s*+)?>)",
    re.DOTALL | re.IGNORECASE,
)
_ENTITY = re.compile(rb"""<!ENTITY\s+([^\s%]+)\s+(?:(["'])|(?:SYSTEM|PUBLIC).*?(\sNDATA\s+\S+\s*)?>$)""", re.DOTALL)


@dataclass
class Entities:
    #: Names of entities whose text is in the document.
    internal: set[bytes] = field(default_factory=set)
    #: From the name of each entity that stands for another file to the address of that, which is never read.
    external: dict[bytes, bytes] = field(default_factory=dict)
    #: Declarations that name an image or the like. Older EAD links to digital objects by them.
    unparsed: bytes = b""


def simplify(data: bytes) -> tuple[bytes, Entities]:
    """Drop the external subset, parameter entities and external entities. Line numbers stay the same."""
    entities = Entities()
    doctype = _DOCTYPE.match(data)
    if not doctype:
        return data, entities
    kept = b""
    for declaration in re.findall(_DECLARATION, doctype[2] or b"", re.DOTALL):
        if not (entity := _ENTITY.match(declaration)):
            continue
        if entity[2]:
            entities.internal.add(entity[1])
            kept += declaration
        elif entity[3]:
            entities.unparsed += declaration
            kept += declaration
        else:
            entities.external[entity[1]] = [b"", *re.findall(_QUOTED, declaration)][-1][1:-1]
    padding = b"\n" * (doctype[1].count(b"\n") - kept.count(b"\n"))
    return data[: doctype.start(1)] + wrap(kept) + padding + data[doctype.end(1) :], entities


def wrap(declarations: bytes) -> bytes:
    return b"<!DOCTYPE ead [" + declarations + b"]>" if declarations else b""
