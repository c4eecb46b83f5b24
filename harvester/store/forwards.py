"""From the id of a unit that is no node, to the node that shows the same unit from another finding aid."""

from collections.abc import Iterable

from sqlalchemy import Connection, select, union_all

from harvester.store.schema import merged, nodes, retired
from harvester.store.sql import among


def follow(connection: Connection, ids: Iterable[str]) -> dict[str, str]:
    """For those of these ids that lead to another node, that node's id."""
    trails = {each: [each] for each in ids}
    found: dict[str, str] = {}
    while trails:
        ends = [trail[-1] for trail in trails.values()]
        living = set(connection.scalars(select(nodes.c.id).where(among(nodes.c.id, ends))))
        succeeded = select(retired.c.id, retired.c.successor_id).where(among(retired.c.id, ends))
        hidden = select(merged.c.id, merged.c.shown_as).where(among(merged.c.id, ends))
        steps = {old: new for old, new in connection.execute(union_all(succeeded, hidden)) if new}
        found |= {start: trail[-1] for start, trail in trails.items() if trail[-1] in living and len(trail) > 1}
        trails = {
            start: [*trail, step]
            for start, trail in trails.items()
            if trail[-1] not in living and (step := steps.get(trail[-1])) and step not in trail
        }
    return found
