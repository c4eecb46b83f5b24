"""Telling from what is stored where a provider keeps its hierarchy."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from sqlalchemy import Connection

from harvester import formats
from harvester.linking.layouts import Layout, ProviderSets, lay_out
from harvester.oai import about_blocks
from harvester.store import records
from nestor import insm

T = TypeVar("T")

ARCHIVESSPACE_RECORD = re.compile(r"/repositories/\d+/(archival_objects|resources)/\d+$")
ATOM_SET = re.compile(r"oai:[^:]+(:\d+)?:\S*_\d+|oai:virtual:.*")
_SAMPLE = 25
_HEAD_BYTES = 2**15


@dataclass(frozen=True)
class Evidence:
    is_ead: bool
    #: What the sets and identifiers point to, leaving aside what the records say of each other.
    structure: str
    #: Whether references between records could say more than that.
    may_be_related: bool = False
    finding: str | None = None
    #: The structure of the sets if the records are linked by reference. "flat" where the sets are then of no use.
    beside_relations: str = "flat"


def detect(connection: Connection, provider: str, sets: ProviderSets) -> Evidence:
    sample = records.sample(connection, provider, _SAMPLE, head=_HEAD_BYTES)
    is_ead = _holds_for_most(sample, lambda each: formats.is_finding_aid(each[1]))
    specs = [spec for each in sets.memberships for spec in each.specs]
    if stated := about_blocks.model(records.first_about(connection, provider)):
        return Evidence(is_ead, "ead" if is_ead else stated)
    if _holds_for_most(specs, ATOM_SET.fullmatch):
        return Evidence(is_ead, "atom")
    if _holds_for_most(sample, lambda each: ARCHIVESSPACE_RECORD.search(each[0])):
        return Evidence(is_ead, "archivesspace")
    has_set_records = records.has_set_records(connection, provider)
    # Where sets have records of their own, references only repeat the same hierarchy.
    nested = "nsm" if specs and not has_set_records else "flat"
    if is_ead and not (has_set_records and any(":" in spec for spec in specs)):
        whole = [xml for _, xml in sample if len(xml) < _HEAD_BYTES and b"archref" in xml]
        linked = [unit for xml in whole for unit in formats.map_record(xml).units if "part_of" in unit.description]
        structure = "relations" if 3 * len(linked) > len(sample) else "ead"
        return Evidence(is_ead, structure, beside_relations=nested)
    if _holds_for_most(specs, lambda spec: spec.startswith(("com_", "col_"))):
        return Evidence(is_ead, "dspace", beside_relations="dspace")
    if not specs and (sample or not sets.names):
        return Evidence(is_ead, "flat", may_be_related=True)
    finding = None
    if not sets.field_names:
        if insm.fits(sets.names, [each.specs for each in sets.memberships]):
            return Evidence(is_ead, "insm")
        if insm.is_single_chain([*sets.names, *specs]):
            finding = "Its sets form a single chain, which fits both models. NS-M is assumed; "
            finding += 'if that is upside down, set structure = "insm".'
    return Evidence(is_ead, "nsm", may_be_related=not has_set_records, finding=finding, beside_relations=nested)


def layout_of(connection: Connection, provider: str, structure: str, sets: ProviderSets, evidence: Evidence) -> Layout:
    """An AtoM site may have sent some of its fonds as EAD and others not, so each is looked at."""
    finding_aids = None
    if structure == "atom":
        tops = records.heads(connection, provider, {spec for each in sets.memberships for spec in each.specs})
        finding_aids = {identifier for identifier, head in tops if formats.is_finding_aid(head)} or None
    return lay_out(
        structure, sets, is_ead=evidence.is_ead, beside_relations=evidence.beside_relations, finding_aids=finding_aids
    )


def _holds_for_most(values: Iterable[T], test: Callable[[T], object]) -> bool:
    results = [bool(test(value)) for value in values]
    return 2 * sum(results) > len(results)
