"""The last step of every mapping: what can be settled only when all of a record has been read."""

from harvester.formats.fields import give_title
from nestor import Description


def complete(description: Description) -> None:
    give_title(description)
