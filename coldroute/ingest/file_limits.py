"""Limits on the size of input files. Each is checked before the memory is used."""

import bz2
import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from coldroute.errors import InputError, Source
from coldroute.memory import require_memory

MAX_BYTES = 2_000_000_000
"""The size of one file, both on disk and unpacked."""
MAX_ROWS = 20_000_000
MAX_STOPS = 50_000
"""The rows of one file of orders or places."""

_BYTES_PER_ROW, _BYTES_PER_CELL = 500, 80
_START_BYTES, _CHUNK_BYTES = 1 << 16, 1 << 24
_GZIP = b"\x1f\x8b"
_SPLIT_HINT = "Split it into smaller files."


def require_file(path: Path) -> None:
    """Refuse a path that is not a readable file, and a file that is too large."""
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path of the file.") from None
    if path.stat().st_size > MAX_BYTES:
        raise _too_large(path, "it is")


def require_rows(table: Source | Path, rows: int, cells: int, max_rows: int) -> None:
    """Refuse a table with too many rows, or with more cells than memory can hold."""
    if rows > max_rows:
        raise InputError(
            f"{table}: it has {rows:,} rows, and the limit is {max_rows:,}. {_SPLIT_HINT}"
        )
    needed_bytes = rows * _BYTES_PER_ROW + cells * _BYTES_PER_CELL
    require_memory(needed_bytes, f"{table}: reading its {rows:,} rows", _SPLIT_HINT)


def require_unpacked_size(path: Path, size_bytes: int) -> None:
    """Refuse a compressed file whose unpacked size is over the limit."""
    if size_bytes > MAX_BYTES:
        raise _too_large(path, "unpacked, it is")


def read_start(path: Path) -> bytes:
    """Return a file's first bytes, unpacked if it is gzipped."""
    require_file(path)
    with path.open("rb") as file:
        if not file.peek(2).startswith(_GZIP):
            return file.read(_START_BYTES)
    with _unpacking(path), gzip.open(path) as packed:
        return packed.read(_START_BYTES)


def read_bytes(path: Path) -> bytes:
    """Return a file's content, unpacked if it is gzipped."""
    require_file(path)
    with path.open("rb") as file:
        if not file.peek(2).startswith(_GZIP):
            require_memory(2 * path.stat().st_size, f"{path}: reading it", _SPLIT_HINT)
            return file.read()
    require_memory(2 * unpacked_bytes(path), f"{path}: unpacking it", _SPLIT_HINT)
    return gzip.decompress(path.read_bytes())


def unpacked_bytes(path: Path) -> int:
    """Return a compressed file's unpacked size by streaming it, as its header may be false."""
    size = 0
    with _unpacking(path), (bz2.open if path.suffix.lower() == ".bz2" else gzip.open)(path) as file:
        while chunk := file.read(_CHUNK_BYTES):
            size += len(chunk)
            require_unpacked_size(path, size)
    return size


def zip_members(path: Path) -> list[str]:
    """Return the names in a zip file, such as a workbook. Refuse one that is too large unpacked."""
    with _unpacking(path), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    require_unpacked_size(path, sum(member.file_size for member in members))
    return [member.filename for member in members]


@contextmanager
def _unpacking(path: Path) -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: it is cut short ({error}). Copy it again.") from None


def _too_large(path: Path, subject: str) -> InputError:
    return InputError(f"{path}: {subject} over the limit of {MAX_BYTES / 1e9:g} GB. {_SPLIT_HINT}")
