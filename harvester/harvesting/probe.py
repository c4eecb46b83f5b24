"""A first look at a source: what it is, and how a few of its records link up. Nothing is kept."""

import tempfile
import threading
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from harvester import formats
from harvester.config.options import Provider, Request, is_url
from harvester.errors import OaiError, RefusedError, SourceError
from harvester.harvesting import files
from harvester.harvesting.context import HarvestContext, checked
from harvester.harvesting.repository import check_set
from harvester.linking import link
from harvester.linking.detection import ARCHIVESSPACE_RECORD, ATOM_SET
from harvester.oai import Client, Identity, OaiSet, Record
from harvester.oai.client import Selection
from harvester.report import Report, no_progress
from harvester.store import Store, Tree, lists, providers, sets
from nestor import Node

_PAGES = 4
_RECORDS = 100
_FILES = 2
_SHOWN = 14


@dataclass
class Findings:
    title: str
    software: str | None = None
    prefix: str | None = None
    offered: list[str] = field(default_factory=list)
    sets: int = 0
    #: Records announced, or files found.
    size: int | None = None
    structure: str | None = None
    notes: list[str] = field(default_factory=list)
    #: The start of the tree, depth first.
    sample: list[Node] = field(default_factory=list)


def probe(provider: Provider) -> Findings:
    """Raises `SourceError` for a source that cannot be harvested."""
    with tempfile.TemporaryDirectory() as folder, Store(Path(folder, "probe.db")) as store:
        context = HarvestContext(
            store, provider, Request(), Report(provider.name, is_quiet=True), no_progress, threading.Event()
        )
        findings, listed, sample = _ask(provider) if is_url(provider.source) else _read(provider)
        with store.write() as connection:
            providers.register(connection, provider.name)
            sets.replace(connection, provider.name, listed)
            state = lists.find_or_add(connection, provider.name, provider.source, "", next(iter(provider.sets), None))
        context.store_batch(state, sample)
        link(store, provider, context.report)
        findings.structure = context.report.structure
        findings.notes += context.report.warnings[:5]
        with store.read() as connection:
            findings.sample = _sample(Tree(connection), provider.name)
        return findings


def _sample(tree: Tree, provider: str) -> list[Node]:
    """A few children of each node, so that the sample goes deep and not wide."""
    shown: list[Node] = []
    stack = sorted(tree.roots(provider), key=lambda branch: not branch.has_children)[:5][::-1]
    while stack and len(shown) < _SHOWN:
        shown.append(stack.pop().node)
        stack += tree.children(shown[-1].id, limit=3)[::-1]
    return shown


def _read(provider: Provider) -> tuple[Findings, list[OaiSet], list[Record]]:
    found = files.find_files(Path(provider.source))
    if not found:
        raise SourceError(f"The folder {provider.source} holds no .xml file.")
    sample: list[Record] = []
    first_fault = None
    for name, path in found.items():
        record = checked(files.read_file(provider, name, path)[0], is_file=True)
        first_fault = first_fault or (record.fault and f"{name}: {record.fault}.")
        if not record.fault:
            sample.append(record)
        if len(sample) == _FILES:
            break
    if not sample:
        raise SourceError(f"{first_fault}" if len(found) == 1 else f"No file there can be read. {first_fault}")
    return Findings("EAD on disk", size=len(found)), [], sample


def _ask(provider: Provider) -> tuple[Findings, list[OaiSet], list[Record]]:
    # Someone is waiting for the answer, and a wrong address does not get better.
    with Client(provider.source, replace(provider.access, retries=min(provider.access.retries, 2))) as client:
        identity = client.identify()
        findings = Findings(identity.name or client.url)
        listed: list[OaiSet] = []
        try:
            findings.offered = formats.by_richness(client.list_metadata_formats())
            listed = list(client.list_sets())
        except RefusedError:
            raise
        except SourceError as error:
            findings.notes.append(str(error))
        findings.sets = len(listed)
        _check_choices(provider, findings.offered, listed)
        sample = _first_records(client, provider, findings)
        findings.software = _software(client.url, identity, listed, sample)
    return findings, listed, sample


def _check_choices(provider: Provider, offered: list[str], listed: list[OaiSet]) -> None:
    if provider.prefix and offered and provider.prefix not in offered:
        raise SourceError(f"The provider does not offer {provider.prefix!r}, only {', '.join(offered)}.")
    for spec in provider.sets:
        check_set(spec, (each.spec for each in listed))


def _first_records(client: Client, provider: Provider, findings: Findings) -> list[Record]:
    """From the richest format that yields any: some are offered and hold nothing."""
    prefixes = [provider.prefix] if provider.prefix else findings.offered or ["oai_dc"]
    findings.prefix = None
    for prefix in prefixes:
        sample: list[Record] = []
        try:
            for page in islice(client.pages("ListRecords", Selection(prefix, next(iter(provider.sets), None))), _PAGES):
                sample += [record for record in page.records if not record.header.deleted]
                findings.size = page.announced_size if page.token else len(sample)
                if len(sample) >= _RECORDS or page.token is None:
                    break
        except RefusedError:
            raise
        except SourceError as error:
            findings.notes.append(str(error))
            # A format that failed just now may still be the best, but one that is refused is not.
            if not sample and isinstance(error, OaiError):
                continue
            findings.prefix = prefix
            return sample
        findings.prefix = findings.prefix or prefix
        if any(not record.fault for record in sample):
            findings.prefix = prefix
            return sample
    if findings.prefix is None:
        raise SourceError(findings.notes[-1])
    return []


def _software(url: str, identity: Identity, listed: list[OaiSet], sample: list[Record]) -> str | None:
    identifiers = [identity.sample_identifier, *(record.header.identifier for record in sample)]
    specs = [each.spec for each in listed[:20]]
    signs = {
        "ArchivesSpace": any(map(ARCHIVESSPACE_RECORD.search, identifiers)),
        "AtoM": ";oai" in url or any(map(ATOM_SET.fullmatch, specs)),
        "DSpace": any(spec.startswith(("com_", "col_", "hdl_")) for spec in specs),
        "EPrints": url.endswith("/cgi/oai2")
        or any(spec.startswith(("7374617475733D", "7375626A65637473")) for spec in specs),
        "CONTENTdm": url.endswith("/oai/oai.php") or "contentdm" in identity.name.lower(),
    }
    return next((name for name, seen in signs.items() if seen), None)
