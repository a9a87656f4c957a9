"""Reads a user's file as text, detecting its compression and its encoding."""

import codecs
import logging
import re
from pathlib import Path

from coldroute.argument_names import argument
from coldroute.errors import InputError
from coldroute.ingest.file_limits import read_bytes

_log = logging.getLogger(__name__)
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
    "\ufeff".encode("gb18030"): "gb18030",
}
_SAMPLE_BYTES = 100_000
_NOT_WESTERN = re.compile(rb"[\x00\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]")
"""Bytes that Windows-1252 lacks, a word in another script, or UTF-8 with a stray byte elsewhere."""
_ACCENTS_IN_A_WORD = re.compile(
    rb"(?<=[A-Za-z])[\xc0-\xff][\x80-\xff]?(?![\x80-\xff])"
    rb"|(?<![\x80-\xff])[\xc0-\xff][\x80-\xff]?(?=[A-Za-z])"
)
_GB_CHARACTER = re.compile(rb"[\x81-\xfe](?:\d[\x81-\xfe]\d|[\x40-\xfe])")
_COMMON_GB_CHARACTER = re.compile(rb"[\xa1-\xa3\xa8\xb0-\xd7][\xa1-\xfe]|....", re.DOTALL)
"""Punctuation, accented letters, the 3,755 commonest hanzi, and the four-byte forms."""
_LAST_HANGUL_BYTE = 0xC8


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return a file's text, unpacked if it is gzipped.

    A byte-order mark decides the encoding, then `encoding`, then UTF-8, and then a guess.
    """
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(
            f"{path}: this is a workbook or an archive. Unpack it, or save it as text."
        )
    chosen = _marked_encoding(data) or encoding
    try:
        return data.decode(chosen or "utf-8").lstrip("\ufeff")
    except LookupError:
        raise InputError(f"'{chosen}' is not an encoding. Try utf-8 or gb18030.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if chosen is None and (guess := guess_encoding(data)):
        _log.warning(
            "%s, line %d: not UTF-8, so it was read as %s. If names look wrong, "
            "save it as UTF-8 or give %s.",
            path,
            line,
            guess,
            argument("encoding"),
        )
        return data.decode(guess)
    raise InputError(
        f"{path}, line {line}: not {chosen or 'UTF-8'} text. "
        f"Save it as UTF-8, or give {argument('encoding')}."
    )


def guess_encoding(data: bytes) -> str | None:
    """Return GB18030 or Windows-1252 for text that is not UTF-8, or None if it is neither."""
    if _looks_chinese(data):
        return "GB18030"
    return None if _NOT_WESTERN.search(data) else "Windows-1252"


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return name
    even, odd = data[:1000:2].count(0), data[1:1000:2].count(0)
    if 8 * abs(even - odd) > len(data[:1000]):  # Digits and Latin letters in UTF-16 with no mark
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _looks_chinese(data: bytes) -> bool:
    """Return whether text is GB18030 with mostly common characters.

    Much text in other code pages is valid GB18030 too, but decodes to rare characters.
    """
    try:
        data.decode("gb18030")
    except UnicodeDecodeError:
        return False
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    if _ACCENTS_IN_A_WORD.sub(b"", sample).isascii():
        return False
    characters = set(_GB_CHARACTER.findall(sample))
    common = [character for character in characters if _COMMON_GB_CHARACTER.fullmatch(character)]
    could_be_korean = sum(0xB0 <= c[0] <= _LAST_HANGUL_BYTE for c in common) == len(characters) >= 8
    return len(common) >= 0.6 * len(characters) and not could_be_korean
