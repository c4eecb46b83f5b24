"""A selection's witnesses, streamed as JSON or as EAD."""

from collections.abc import Iterator

import orjson

from indexer.selection import PatternSelection
from portal.exports import ead_writer
from portal.exports.ead_writer import EadUnit
from portal.exports.markup import DECLARATION


def as_json(selection: PatternSelection) -> Iterator[bytes]:
    yield b'{"witnesses": ['
    for n, witness in enumerate(selection):
        yield (b"\n", b",\n")[n > 0] + orjson.dumps(witness.to_json())
    yield b'\n], "complete": %s, "stopped": %s}\n' % (
        orjson.dumps(not selection.stopped),
        orjson.dumps(selection.stopped),
    )


def as_ead(selection: PatternSelection) -> Iterator[bytes]:
    """One finding aid, in which each witness stands inside its ancestors."""
    yield DECLARATION.encode()
    yield from map(str.encode, ead_writer.write(_parts(selection), "selection"))
    yield b"\n"


def _parts(selection: PatternSelection) -> Iterator[EadUnit]:
    yield EadUnit(0, {"title": "Selection", "level": "collection"}, None)
    for witness in selection:
        # A set may be in several witnesses, so none has an id.
        yield from (EadUnit(depth, each.description, None) for depth, each in enumerate(witness.sets[0].ancestors, 1))
        yield from (EadUnit(len(node.ancestors) + 1, node.description, None) for node in witness.sets)
    if selection.stopped:
        yield EadUnit(1, {"title": selection.stopped}, None)
