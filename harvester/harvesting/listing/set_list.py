"""As much of ListSets as a provider gives."""

from dataclasses import dataclass, field
from functools import cached_property

from harvester.config import limits
from harvester.errors import RefusedError, SourceError
from harvester.oai import Client, OaiSet


@dataclass
class SetList:
    sets: list[OaiSet] = field(default_factory=list)
    #: Why the list was not read to its end.
    fault: SourceError | None = None
    #: The setSpecs that earlier lists had and this one lacks, and that records are still in.
    former: set[str] = field(default_factory=set)

    @cached_property
    def specs(self) -> list[str]:
        return [each.spec for each in self.sets]


def read_set_list(client: Client, *, max_pages: int, is_trial: bool = False) -> SetList:
    found = SetList()
    try:
        for each in client.list_sets(max_pages=max_pages, is_trial=is_trial):
            if each.spec.count(":") < limits.TREE_DEPTH:
                found.sets.append(each)
    except RefusedError:
        raise
    except SourceError as error:
        found.fault = error
    return found
