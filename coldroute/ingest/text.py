"""Reads a user's file as text, however it was saved."""

import codecs
import gzip
import logging
import re
import zlib
from pathlib import Path

from coldroute.errors import InputError

_log = logging.getLogger(__name__)
_NOT_WESTERN = re.compile(rb"[\x00\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]")
"""Bytes that Windows-1252 lacks, a word in another script, or UTF-8 with a stray byte elsewhere."""
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def require_file(path: Path) -> None:
    """Refuse a path that is not a readable file."""
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path of the file.") from None


def read_text(path: Path, encoding: str | None = None) -> str:
    """Unzip a file if need be, and decode it by its byte-order mark, as told, or as UTF-8."""
    require_file(path)
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.decompress(data)
        except (EOFError, OSError, zlib.error) as error:
            raise InputError(f"{path}: it is cut short ({error}). Copy it again.") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: this is a workbook or an archive. Save the sheet as CSV.")
    chosen = _marked_encoding(data) or encoding
    try:
        return data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"'{chosen}' is not an encoding. Try utf-8 or gb18030.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if chosen is None and not _NOT_WESTERN.search(data):
        _log.warning(
            "%s, line %d: not UTF-8, so it was read as Windows-1252. If names look wrong, "
            "save it as UTF-8 or give --encoding.",
            *(path, line),
        )
        return data.decode("cp1252")
    raise InputError(
        f"{path}, line {line}: not {chosen or 'UTF-8'} text. Save it as UTF-8, or give --encoding."
    )


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return name
    if data[:4].count(0) == 2:  # Latin letters in UTF-16 with no mark
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None
