"""The last step of every mapping: what can be settled only when all of a record has been read."""

from harvester.formats import objects
from harvester.formats.dating import infer_dates, set_aside_deposits
from harvester.formats.fields import give_title
from nestor import Description


def complete(description: Description) -> None:
    objects.group(description)
    set_aside_deposits(description)
    give_title(description)
    infer_dates(description)
