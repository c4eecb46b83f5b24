"""The functions of release 0.1.0 for plain files, which programs may still call."""

from collections import Counter
from functools import partial
from pathlib import Path

from harvester.config.options import Provider
from harvester.harvesting.files import finding, packed, reading
from harvester.harvesting.files.names import printable
from harvester.oai import Record


def find_files(source: Path) -> dict[str, Path]:
    """Those that are not packed, by their paths below the source, in order."""
    file_source = finding.FileSource(source, source.name, printable(str(source)))
    with finding.find_files(file_source, Provider("", str(source))) as found:
        return {name: file.path for name, file in found.files.items() if not file.archive}


def read_file(provider: Provider, identifier: str, path: Path) -> tuple[Record, Counter[str]]:
    """The file as a record, and the repairs that took."""
    file = finding.File(path, partial(packed.read_file, path, provider.access.max_bytes))
    contents = reading.read_one(provider, identifier, file)
    return contents.record, contents.repairs
