"""One run over an EAD file, or a folder of them. Every run reads every file, and so is a full one."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath

from harvester import formats
from harvester.config.options import Provider
from harvester.errors import RefusedError, SourceError, UnreadableError
from harvester.harvesting import deletions, guard
from harvester.harvesting.context import HarvestContext
from harvester.oai import Header, Record
from harvester.store import lists, nodes, positions, providers, records
from harvester.store.records import Summary
from harvester.xml.repair import clean_file

_BATCH_BYTES = 8 * 2**20
_SUFFIXES = (".xml", ".ead")


def find_files(source: Path) -> dict[str, Path]:
    """The XML files by relative path, sorted. Raises `SourceError` unless every folder could be read."""

    def refuse(error: OSError) -> None:
        raise SourceError(f"Cannot read the folder {_printable(error.filename)}: {error.strerror}.") from error

    if source.is_file():
        return {_printable(source.name): source}
    if not source.is_dir():
        raise SourceError(f"There is no file or folder {_printable(str(source))}.")
    found = {}
    visited = set()
    for folder, subfolders, names in os.walk(source, onerror=refuse, followlinks=True):
        if (real := Path(folder).resolve()) in visited:
            subfolders.clear()
            continue
        visited.add(real)
        # What archivers, editors and version control leave lying about is no finding aid.
        subfolders[:] = sorted(name for name in subfolders if name not in (".git", ".svn", ".hg", "__MACOSX"))
        for name in names:
            if name.lower().endswith(_SUFFIXES) and not name.startswith(("._", ".#", "~$")):
                path = Path(folder, name)
                found[_printable(path.relative_to(source).as_posix())] = path
    return dict(sorted(found.items()))


def harvest_files(context: HarvestContext) -> None:
    name, source = context.provider.name, Path(context.provider.source)
    files = find_files(source)
    if not files and not context.request.accept_deletions:
        raise SourceError(f"The folder {_printable(str(source))} holds no .xml file.")
    with context.store.write() as connection:
        # Files are identified by relative path, so the stored list stays valid when the folder moves.
        state = lists.find_or_add(connection, name, "files", "ead", None)
        obsolete = [each.key for each in lists.of_provider(connection, name) if each.key != state.key]
        providers.update(connection, name, source=_printable(str(source)), prefix="ead")
        known = records.summaries(connection, name)
    state.round += 1
    state.received = 0
    renames = _Renames(context, {path: summary for path, summary in known.items() if path not in files})
    for batch in _read_in_batches(context, files, known):
        for record in batch:
            if record.header.identifier not in known:
                renames.recognise(record)
        context.store_batch(state, batch)
        context.progress("harvest", state.received, len(files))
    deletions.mark_missing(context, [state], obsolete)
    with context.store.read() as connection:
        vanished = records.summaries(connection, name).keys() - files.keys()
    verdict = guard.check_deletions(context, sees_all=True, absent_folders=_absent_folders(source, files, vanished))
    if verdict.is_allowed:
        deletions.apply(context, verdict, obsolete)
        context.report.reconciled = not verdict.unmounted
    else:
        deletions.hold(context, verdict)
    with context.store.write() as connection:
        stored = records.summaries(connection, name)
        in_order = [stored[path] for path in files if path in stored]
        # A new file has no preferred position, so it takes a gap and no existing file is renumbered.
        placed = positions.place([each.position if each.identifier in known else None for each in in_order])
        moved = {each.key: to for each, to in zip(in_order, placed, strict=True) if each.position != to}
        records.reposition(connection, name, moved)
        providers.update(connection, name, last_position=max(placed, default=0))


def _absent_folders(source: Path, files: Iterable[str], vanished: Iterable[str]) -> dict[str, list[str]]:
    """The topmost subfolders in which no finding aid is left, each with the files that it had.

    Where each finding aid has a folder of its own, a folder that is gone is just a deleted finding aid.
    """
    filled = Counter(folder for path in files for folder in PurePosixPath(path).parents)
    is_one_to_a_folder = sum(count == 1 for count in filled.values()) > 2
    absent: dict[str, list[str]] = {}
    for path in sorted(vanished):
        if empty := [folder for folder in PurePosixPath(path).parents[:-1] if folder not in filled]:
            absent.setdefault(str(empty[-1]), []).append(path)
    return {
        folder: paths
        for folder, paths in absent.items()
        if len(paths) > 1 or not is_one_to_a_folder or os.path.lexists(source / folder)
    }


def _read_in_batches(
    context: HarvestContext, files: dict[str, Path], known: dict[str, Summary]
) -> Iterator[list[Record]]:
    batch: list[Record] = []
    size = 0
    for identifier, path in files.items():
        if context.stop.is_set():
            raise RefusedError("The run was stopped.")
        record, repairs = read_file(context.provider, identifier, path)
        record.is_checked = identifier in known and known[identifier].digest == records.digest(record.xml)
        if not record.is_checked and not record.fault:
            context.report.repairs += repairs
            if repairs["external entity left out"]:
                context.report.warn(f"{identifier} includes other files as entities, which are not read.")
        batch.append(record)
        size += len(record.xml) + 8192
        if size > _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    yield batch


def read_file(provider: Provider, identifier: str, path: Path) -> tuple[Record, Counter[str]]:
    """The file as a record, and a count of the repairs made to it."""
    repairs: Counter[str] = Counter()
    header, data = Header(identifier), b""
    try:
        status = path.stat()
        header.datestamp = f"{datetime.fromtimestamp(status.st_mtime, UTC):%Y-%m-%dT%H:%M:%SZ}"
        if not path.is_file():
            raise UnreadableError("not a regular file")
        if status.st_size > (limit := provider.access.max_bytes):
            raise UnreadableError(f"larger than the limit of {limit >> 20} MB (the setting max_megabytes)")
        data = path.read_bytes()
        return Record(header, clean_file(data, repairs, encoding=provider.access.encoding)), repairs
    except OSError as error:
        return Record(header, fault=f"cannot be read: {error.strerror}"), repairs
    except UnreadableError as error:
        return Record(header, data, fault=str(error)), repairs


class _Renames:
    """Detects a renamed file by its bytes or its eadid, so that its nodes keep their ids."""

    def __init__(self, context: HarvestContext, vanished: dict[str, Summary]) -> None:
        self._context = context
        self._keys = {summary.digest: summary.key for summary in vanished.values()}
        self._waiting = set(self._keys.values())
        with context.store.read() as connection:
            eadids = {key: top.source_id for key, top in nodes.tops(connection, self._waiting).items() if top.source_id}
        shared = {eadid for eadid, n in Counter(eadids.values()).items() if n > 1}
        self._by_eadid = {eadid: key for key, eadid in eadids.items() if eadid not in shared}

    def recognise(self, record: Record) -> None:
        if not self._waiting or record.fault:
            return
        key = self._keys.get(records.digest(record.xml)) or self._by_eadid.get(_eadid(record))
        if key in self._waiting:
            self._waiting.remove(key)
            with self._context.store.write() as connection:
                records.rename(connection, self._context.provider.name, key, record.header.identifier)


def _eadid(record: Record) -> str:
    try:
        formats.check(record.xml, must_be_ead=True)
        return formats.map_record(record.xml, include_internal=True).units[0].source_id or ""
    except UnreadableError:
        return ""


def _printable(path: str) -> str:
    """The path in Unicode NFC, with undecodable bytes escaped, so that it is the same on every system."""
    return unicodedata.normalize("NFC", os.fsencode(path).decode(errors="backslashreplace"))
