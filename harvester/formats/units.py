"""What mapping a record gives."""

from collections.abc import Callable
from dataclasses import dataclass

from nestor import Description


@dataclass(slots=True)
class Unit:
    """One unit of description. A finding aid holds many; other records hold one."""

    description: Description
    #: The index of its parent among the record's units.
    parent: int | None = None
    #: For EAD, the unit's own element, in which each child component is an empty element.
    xml: bytes | None = None
    #: What the source calls it: a component's `id`, or the finding aid's `eadid`.
    source_id: str | None = None


@dataclass(slots=True)
class Mapped:
    #: In document order, the top one first. Empty if the whole record is internal.
    units: list[Unit]
    #: How many components and other elements were withheld as internal.
    internal: int = 0


#: A callback that receives each component of a finding aid, with its index, as soon as it has been read.
OnComponent = Callable[[int, Unit], None]
