"""Reads a user's file as text, detecting its compression and its encoding."""

import codecs
import logging
import re
from pathlib import Path

from coldroute.argument_names import argument
from coldroute.errors import InputError
from coldroute.ingest.code_pages import guess_encoding
from coldroute.ingest.file_limits import read_bytes, read_start

_log = logging.getLogger(__name__)
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
    "\ufeff".encode("gb18030"): "gb18030",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_MAX_CONTROL_SHARE = 0.05
"""Random bytes have twice as many control characters, and most binary formats far more."""


def read_text(path: Path, encoding: str | None = None, *, is_table: bool = False) -> str:
    """Return a file's text, unpacked if it is gzipped.

    A byte-order mark decides the encoding, then `encoding`, then UTF-8, and then a guess.
    Users can name the encoding only of a table, so only then do messages advise it.
    """
    start = read_start(path)
    chosen = _marked_encoding(start) or encoding
    _require_text(path, start, chosen or "utf-8")
    data = read_bytes(path)
    try:
        return data.decode(chosen or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    fix = f"it as UTF-8, or give {argument('encoding')}" if is_table else "it as UTF-8"
    if chosen is None and (guess := guess_encoding(data)):
        message = "%s, line %d: not UTF-8, so it was read as %s. If names look wrong, save %s."
        _log.warning(message, path, line, guess, fix)
        return data.decode(guess)
    raise InputError(f"{path}, line {line}: not {chosen or 'UTF-8'} text. Save {fix}.")


def _require_text(path: Path, start: bytes, encoding: str) -> None:
    """Refuse a binary file by its first bytes, before it fills the memory."""
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(
            f"{path}: this is a workbook or an archive. Unpack it, or save it as text."
        )
    try:
        text = start.decode(encoding, errors="replace")
    except LookupError:
        raise InputError(f"'{encoding}' is not an encoding. Try utf-8 or gb18030.") from None
    if len(_CONTROL.findall(text)) > _MAX_CONTROL_SHARE * len(text):
        raise InputError(
            f"{path}: this is a binary file, in no format that can be read here. "
            "Check the path, or save it as text."
        )


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return name
    even, odd = data[:1000:2].count(0), data[1:1000:2].count(0)
    if 8 * abs(even - odd) > len(data[:1000]):  # Digits and Latin letters in UTF-16 with no mark
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
