"""Finding damage in the files of a Tantivy index, which Tantivy reads without checking them.

Each file of a segment ends in a footer: JSON with the CRC-32 of what comes before, that JSON's length, and a constant.
"""

import json
import math
import os
import zlib
from pathlib import Path

_METADATA_FILES = ("meta.json", ".managed.json")
_SEGMENT_EXTENSIONS = ("fast", "fieldnorm", "idx", "pos", "store", "term")
_FOOTER_BYTES = 256
_BLOCK_BYTES = 2**20


def fingerprint(folder: Path) -> int:
    """A checksum of what the files' own checksums miss: the lists of files, and each file's length and footer."""
    checksum = zlib.crc32(b"".join((folder / name).read_bytes() for name in _METADATA_FILES))
    for path in _segment_files(folder):
        size, end = _size_and_tail(path)
        checksum = zlib.crc32(b"%d %s" % (size, end), checksum)
    return checksum


def first_damaged(folder: Path, *, max_bytes: float = math.inf) -> Path | None:
    """The first file that fails its checksum, or None. The smallest are read first, up to `max_bytes` in all."""
    for size, path in sorted((path.stat().st_size, path) for path in _segment_files(folder)):
        max_bytes -= size
        if max_bytes < 0:
            break
        if not _checksum_matches(path):
            return path
    return None


def _segment_files(folder: Path) -> list[Path]:
    names = []
    try:
        for segment in json.loads((folder / "meta.json").read_bytes())["segments"]:
            stem = segment["segment_id"].replace("-", "")
            names += [f"{stem}.{part}" for part in _SEGMENT_EXTENSIONS]
            if deletes := segment["deletes"]:
                names.append(f"{stem}.{deletes['opstamp']}.del")
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError("meta.json cannot be read") from error
    return [folder / name for name in names]


def _size_and_tail(path: Path) -> tuple[int, bytes]:
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - _FOOTER_BYTES, 0))
        return size, file.read()


def _checksum_matches(path: Path) -> bool:
    size, end = _size_and_tail(path)
    footer_length = int.from_bytes(end[-8:-4], "little") + 8
    try:
        expected = json.loads(end[-footer_length:-8])["crc"]
    except (ValueError, KeyError, TypeError):
        return False
    checksum, length = 0, size - footer_length
    with path.open("rb") as file:
        for start in range(0, length, _BLOCK_BYTES):
            checksum = zlib.crc32(file.read(min(_BLOCK_BYTES, length - start)), checksum)
    return bool(checksum == expected)
