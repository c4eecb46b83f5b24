"""Finding the files that may be finding aids, in folders and in archives, and noting those that are passed over."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath

from harvester.config.options import Provider
from harvester.errors import SourceError, UnreadableError
from harvester.harvesting.files import names, packed
from harvester.harvesting.files.names import printable
from harvester.harvesting.shrinkage import top_entry
from harvester.xml.repair import clean_file
from harvester.xml.sniffing import kind_of

_NAMED = 5
_OUTSIDE = re.compile(r"^/|^[A-Za-z]:/|(^|/)\.\.(/|$)")


@dataclass(frozen=True)
class FileSource:
    #: A file or a folder.
    path: Path
    #: The file's own name, and the whole source as the operator knows it.
    name: str
    shown: str
    is_download: bool = False


@dataclass(frozen=True)
class File:
    #: Its path on disk, or that of its archive.
    path: Path
    #: Raises `UnreadableError`.
    read: Callable[[], bytes]
    #: The name of the archive that it is in, or its own if it is gzip.
    archive: str | None = None


@dataclass
class Found:
    source: FileSource
    #: By path below the source, sorted. An archive in a folder counts as a folder.
    files: dict[str, File] = field(default_factory=dict)
    #: The archives that cannot be opened, with the reason.
    unopened: dict[str, str] = field(default_factory=dict)
    #: Those, and any other file that may hold finding aids which cannot be read.
    damaged: set[str] = field(default_factory=set)
    #: By reason: the first few names of the files that are passed over, and their number.
    _passed: dict[str, list[str]] = field(default_factory=dict)
    _passed_counts: Counter[str] = field(default_factory=Counter)

    @property
    def is_one_file(self) -> bool:
        return not self.source.path.is_dir()

    def is_in_unopened(self, path: str) -> bool:
        if self.is_one_file:
            return bool(self.unopened)
        return any(str(folder) in self.unopened for folder in PurePosixPath(path).parents)

    def pass_over(self, path: str, reason: str) -> None:
        self._passed_counts[reason] += 1
        if len(named := self._passed.setdefault(reason, [])) < _NAMED:
            named.append(path)

    def passed_over(self) -> list[str]:
        """A sentence for each reason."""
        sentences = []
        for reason, named in self._passed.items():
            more = self._passed_counts[reason] - len(named)
            sentences.append(f"Passed over {', '.join(named)}{f' and {more:,} more' if more else ''}: {reason}.")
        return sentences

    def why_empty(self) -> str:
        damage = [f"{path}: {why}." for path, why in list(self.unopened.items())[:_NAMED]]
        if self.is_one_file and damage:
            return damage[0]
        what = "file" if self.is_one_file else "folder"
        return " ".join([f"The {what} {self.source.shown} holds no .xml file.", *damage, *self.passed_over()])


@contextmanager
def find_files(source: FileSource, provider: Provider) -> Iterator[Found]:
    """Raises `SourceError` unless every folder could be read."""
    with ExitStack() as stack:
        finder = _Finder(source, provider, stack)
        if source.path.is_file():
            finder.add_source_file()
        elif source.path.is_dir():
            finder.add_folder()
        else:
            raise SourceError(f"There is no file or folder {source.shown}.")
        finder.found.files = dict(sorted(finder.found.files.items()))
        yield finder.found


class _Finder:
    def __init__(self, source: FileSource, provider: Provider, stack: ExitStack) -> None:
        self._source, self._access = source, provider.access
        self._unpacker = packed.Unpacker(stack, provider.access.max_bytes)
        self.found = Found(source)

    def add_source_file(self) -> None:
        """An archive's own name is no part of its members' paths, so the next export may have another."""
        name, path = printable(self._source.name), self._source.path
        kind = kind_of(packed.head_of(path))
        if kind in ("zip", "tar") or (kind != "ead" and names.is_archive(name)):
            self._add_archive(name, path, "")
        else:
            self._add_file(name, path)

    def add_folder(self) -> None:
        def refuse(error: OSError) -> None:
            raise SourceError(f"Cannot read the folder {printable(error.filename)}: {error.strerror}.") from error

        visited = set()
        for folder, subfolders, files in os.walk(self._source.path, onerror=refuse, followlinks=True):
            if (real := Path(folder).resolve()) in visited:
                subfolders.clear()
                continue
            visited.add(real)
            subfolders[:] = sorted(set(subfolders) - names.LITTER_FOLDERS)
            for path in (Path(folder, each) for each in sorted(files) if not names.is_litter(each)):
                name = printable(path.relative_to(self._source.path).as_posix())
                if names.is_archive(name):
                    self._add_archive(name, path, f"{name}/")
                elif names.is_xml(name) or names.is_gzipped_xml(name):
                    self._add_file(name, path)
                else:
                    self._pass_over_other(name)
        self._drop_packed_copies()

    def _add_file(self, name: str, path: Path) -> None:
        read = partial(packed.read_file, path, self._access.max_bytes)
        self.found.files[name] = File(path, read, name if names.is_gzipped_xml(name) else None)

    def _add_archive(self, name: str, path: Path, prefix: str) -> None:
        try:
            members = self._unpacker.members(path)
            _refuse_office_document(members)
            sizes = (each.size for each in members if names.is_xml(each.name) and each.size <= self._access.max_bytes)
            packed.check_total(sum(sizes), path.stat().st_size, self._access.max_bytes)
        except UnreadableError as error:
            self.found.unopened[name] = str(error)
            self.found.damaged.add(name)
            return
        for member in members:
            written = printable(member.name.replace("\\", "/"))
            inner = str(PurePosixPath(written))
            if _OUTSIDE.search(written) or inner == ".":
                self.found.pass_over(f"{written} in {name}", "its path leads out of the archive")
            elif names.is_litter(inner):
                continue
            elif member.read is None:
                self.found.pass_over(prefix + inner, "a link in an archive is not followed")
            elif names.is_archive(inner) or names.is_gzipped_xml(inner):
                self.found.pass_over(prefix + inner, "what is packed twice is not unpacked")
            elif not names.is_xml(inner):
                self._pass_over_other(prefix + inner)
            else:
                if prefix + inner in self.found.files:
                    self.found.pass_over(prefix + inner, "a later file in the archive has the same name")
                self.found.files[prefix + inner] = File(path, member.read, name)

    def _pass_over_other(self, name: str) -> None:
        other = "only .xml and .ead files are read, also in zip, tar and gzip files"
        self.found.pass_over(name, names.SPREADSHEET if names.is_spreadsheet(name) else other)

    def _drop_packed_copies(self) -> None:
        """An archive often stays beside what was unpacked from it, and edited since."""
        files = self.found.files
        unpacked: dict[str, list[File]] = {}
        for name, file in files.items():
            if not file.archive:
                unpacked.setdefault(PurePosixPath(name).name, []).append(file)
        for name, file in list(files.items()):
            if file.archive and (namesakes := unpacked.get(PurePosixPath(name).name.removesuffix(".gz"))):
                # Where each finding aid is an ead.xml in a folder of its own, only the likeliest are compared.
                folder = PurePosixPath(name).parent.name
                likeliest = sorted(namesakes, key=lambda each: each.path.parent.name != folder)[:_NAMED]
                if any(self._is_same_finding_aid(file, each) for each in likeliest):
                    del files[name]
                    self.found.pass_over(name, "the same finding aid is there unpacked")

    def _is_same_finding_aid(self, copy: File, unpacked: File) -> bool:
        try:
            both = [copy.read(), unpacked.read()]
            if both[0] == both[1]:
                return True
            old, new = (top_entry(clean_file(each, Counter(), encoding=self._access.encoding)).signs for each in both)
        except UnreadableError:
            return True
        # While the unpacked one is broken, its stored copy stays in use.
        return not new.label or (old.key == new.key and (bool(old.key) or old.title == new.title))


def _refuse_office_document(members: list[packed.Member]) -> None:
    """These are zip files too, and full of XML."""
    inside = {each.name for each in members}
    if "[Content_Types].xml" in inside and any(each.startswith("xl/") for each in inside):
        raise UnreadableError(names.SPREADSHEET)
    if "[Content_Types].xml" in inside or inside >= {"mimetype", "content.xml"}:
        raise UnreadableError("a spreadsheet or another office document, not EAD: export the finding aid as EAD XML")
