"""Reading zip, tar and gzip files within limits. No member's name is ever used as a path on disk."""

import gzip
import io
import stat
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from harvester.config import limits
from harvester.errors import UnreadableError
from harvester.xml.sniffing import GZIP, HEAD_BYTES, kind_of

_CHUNK = 2**20
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError, ValueError, RecursionError)


@dataclass(frozen=True)
class Member:
    #: As the archive has it, so it may be absolute, or hold "..".
    name: str
    size: int
    #: None for a link or a device. It raises `UnreadableError`.
    read: Callable[[], bytes] | None


def head_of(path: Path) -> bytes:
    """The start of a file, inflated if it is gzip. Empty if this is no file that can be read."""
    head = b""
    with suppress(OSError, *_DAMAGE):
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(HEAD_BYTES)
            if head.startswith(GZIP):
                return zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(head, HEAD_BYTES) or head
    return head


def read_file(path: Path, max_bytes: int) -> bytes:
    """Its bytes, inflated if it is gzip. Raises `UnreadableError`."""
    with _reading():
        size = path.stat().st_size
        if not path.is_file():
            raise UnreadableError("not a regular file")
        check_size(size, max_bytes)
        data = path.read_bytes()
        if not data.startswith(GZIP):
            return data

        def check(done: int) -> None:
            check_size(done, max_bytes)
            check_total(done, size, max_bytes)

        _inflate(io.BytesIO(data), inflated := io.BytesIO(), check)
        return inflated.getvalue()


def check_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise UnreadableError(f"larger than the limit of {max_bytes >> 20} MB (the setting max_megabytes)")


def check_total(inflated: int, packed: int, max_bytes: int) -> None:
    if inflated > (most := limits.PACKED_DOCUMENTS * max_bytes):
        times = f"{limits.PACKED_DOCUMENTS} times the setting max_megabytes"
        raise UnreadableError(f"it inflates beyond the limit of {most >> 20} MB ({times})")
    if inflated > max(limits.SMALL_BYTES, limits.INFLATION * packed):
        raise UnreadableError(f"it inflates beyond the limit of {limits.INFLATION} times its size")


class Unpacker:
    """Its members can be read until `stack` is closed."""

    def __init__(self, stack: ExitStack, max_bytes: int) -> None:
        self._stack, self._max_bytes = stack, max_bytes
        self._folder: Path | None = None
        # A folder may hold more zip files than a process may have open.
        self._zip_stack = stack.enter_context(ExitStack())
        self._zip: tuple[Path, zipfile.ZipFile] | None = None

    def members(self, path: Path) -> list[Member]:
        """All but the folders. Raises `UnreadableError` unless the list of them is whole."""
        with _reading():
            kind = kind_of(head_of(path))
            if kind == "tar":
                return self._tar_members(path)
            if not path.is_file():
                raise UnreadableError("not a regular file")
            entries = self._open_zip(path).infolist()
            _check_count(len(entries))
            return [
                Member(_name(each), each.file_size, None if _is_link(each) else partial(self._read_zipped, path, each))
                for each in entries
                if not each.filename.endswith(("/", "\\"))
            ]

    def _open_zip(self, path: Path) -> zipfile.ZipFile:
        if self._zip is None or self._zip[0] != path:
            self._zip = None
            self._zip_stack.close()
            self._zip = path, self._zip_stack.enter_context(zipfile.ZipFile(path))
        return self._zip[1]

    def _read_zipped(self, path: Path, entry: zipfile.ZipInfo) -> bytes:
        check_size(entry.file_size, self._max_bytes)
        if entry.flag_bits & 1:
            raise UnreadableError("encrypted: pack it again without a password")
        # Python cannot bound what the other methods inflate to.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise UnreadableError("compressed with another method than Deflate: pack it again, or unpack it")
        with _reading(), self._open_zip(path).open(entry) as file:
            # Asking for no more than was declared bounds the memory. A false size then fails the checksum.
            return file.read(entry.file_size + 1)

    def _tar_members(self, path: Path) -> list[Member]:
        plain, members = self._without_gzip(path), []
        with _TarHeaders(plain) as file, tarfile.open(fileobj=file, mode="r:", encoding="utf-8") as archive:
            for count, each in enumerate(archive, 1):
                _check_count(count)
                if not each.isdir():
                    read = partial(self._read_range, plain, each.offset_data, each.size)
                    members.append(Member(each.name, each.size, read if each.isreg() and not each.issparse() else None))
            # Python takes a header that is missing or damaged for the end.
            file.seek(archive.offset)
            if file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                raise tarfile.ReadError("it is cut off")
        return members

    def _without_gzip(self, path: Path) -> Path:
        """Members are read in the order of their names, and gzip cannot be read out of order."""
        with path.open("rb") as file:
            if file.read(len(GZIP)) != GZIP:
                return path
            file.seek(0)
            self._folder = self._folder or Path(
                self._stack.enter_context(tempfile.TemporaryDirectory(prefix="nestor-"))
            )
            with tempfile.NamedTemporaryFile(dir=self._folder, delete=False) as target:
                _inflate(file, target, partial(check_total, packed=path.stat().st_size, max_bytes=self._max_bytes))
            return Path(target.name)

    def _read_range(self, path: Path, start: int, size: int) -> bytes:
        check_size(size, self._max_bytes)
        with _reading(), path.open("rb") as file:
            file.seek(start)
            return file.read(size)


class _TarHeaders(io.FileIO):
    """Python reads an extended header into memory, whatever size it claims."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is None or not 0 <= size <= _CHUNK:
            raise tarfile.ReadError("a header is too long")
        return super().read(size)


def _inflate(source: IO[bytes], target: IO[bytes], check: Callable[[int], None]) -> None:
    with gzip.open(source) as file:
        while chunk := file.read(_CHUNK):
            check(file.tell())
            target.write(chunk)


def _check_count(count: int) -> None:
    if count > limits.PACKED_FILES:
        raise UnreadableError(f"it holds more than the limit of {limits.PACKED_FILES:,} files")


def _name(entry: zipfile.ZipInfo) -> str:
    """macOS writes names in UTF-8 without saying so."""
    if not entry.flag_bits & 0x800:
        with suppress(UnicodeError):
            return entry.filename.encode("cp437").decode()
    return entry.filename


def _is_link(entry: zipfile.ZipInfo) -> bool:
    return stat.S_ISLNK(entry.external_attr >> 16)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, NotImplementedError, OverflowError) as error:
        raise UnreadableError(f"damaged ({error})") from error
    except OSError as error:
        raise UnreadableError(f"cannot be read: {error.strerror}") from error
