"""The last step of every mapping: what can be settled only when all of a record has been read."""

from harvester.formats import objects
from harvester.formats.fields import give_title
from nestor import Description


def complete(description: Description) -> None:
    objects.group(description)
    give_title(description)
