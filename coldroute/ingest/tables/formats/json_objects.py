"""Reads JSON Lines, or a JSON array of objects. A line that starts with # or // is a comment."""

import json
import re
from collections.abc import Iterator

from coldroute.errors import ErrorCollector, InputError, invisible_hint
from coldroute.ingest.tables.formats.raw_table import RawTable, TableRequest
from coldroute.ingest.tables.formats.records import flattened, read_records

_COMMENT = re.compile(r"^[^\S\n]*(?:#|//).*", re.MULTILINE)
_GAP = r"[\s\u200b-\u200f\u2060\ufeff]"
_START = re.compile(rf'(?:{_GAP}|(?:#|//).*)*+(?:(\[){_GAP}*[\[\]{{]|(\{{){_GAP}*")')
_VROOM_KEYS = [re.compile(rf'"(?:{key})"\s*:\s*\[') for key in ("vehicles", "jobs|shipments")]
_BETWEEN_ITEMS = re.compile(r"[\s,]*")
_FIX = "Give an array with an object for each row, or one object on each line."


def opening_bracket(text: str) -> str | None:
    """Return the bracket that JSON starts with, or None for other text."""
    start = _START.match(text)
    return start and (start[1] or start[2])


def is_vroom(text: str) -> bool:
    """Return whether a text is a problem in VROOM's JSON, valid or not."""
    return opening_bracket(text) == "{" and all(key.search(text) for key in _VROOM_KEYS)


def read_json(request: TableRequest, text: str) -> RawTable:
    """Read a row from each object. Nested objects are flattened."""
    text, errors = _COMMENT.sub("", text), ErrorCollector(request.path)
    try:
        values = _values_by_line(request, text, errors)
    except RecursionError:
        raise InputError(f"{request.path}: it is nested too deeply. {_FIX}") from None
    records = {line: value for line, value in values.items() if isinstance(value, dict)}
    for line in values.keys() - records.keys():
        errors.add(line, f"not a JSON object ({values[line]!s:.60}). {_FIX}")
    errors.raise_if_any()
    return RawTable(read_records(request, [*records.values()]).rows, [1, *records])


def _values_by_line(request: TableRequest, text: str, errors: ErrorCollector) -> dict[int, object]:
    """Return each row's value by the line that it starts on, or by its number if they share one."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        if opening_bracket(text) == "{" and not re.match(r"\s*\{\s*\n", text):
            return dict(_json_lines(text, errors))
        errors.add(error.lineno, _describe(error))
        return {}
    if isinstance(document, list):
        by_line = dict(zip(_item_lines(text), document, strict=False))
        return by_line if len(by_line) == len(document) else dict(enumerate(document, start=1))
    if not request.headings.count([key for key, _ in flattened(document)]):
        keys = ", ".join(document)
        errors.add(
            None, f"this is one JSON object, with the keys {keys:.200}, and no table. {_FIX}"
        )
    return {text.count("\n", 0, text.index("{")) + 1: document}


def _json_lines(text: str, errors: ErrorCollector) -> Iterator[tuple[int, object]]:
    for line, line_text in enumerate(text.split("\n"), start=1):
        try:
            if line_text.strip():
                yield line, json.loads(line_text)
        except json.JSONDecodeError as error:
            errors.add(line, _describe(error))


def _item_lines(array: str) -> Iterator[int]:
    """Yield the line on which each item of a valid array starts."""
    decoder, line, start, end = json.JSONDecoder(), 1, 0, array.index("[") + 1
    while (gap := _BETWEEN_ITEMS.match(array, end)) and array[gap.end()] != "]":
        line += array.count("\n", start, gap.end())
        yield line
        start = gap.end()
        _, end = decoder.raw_decode(array, start)


def _describe(error: json.JSONDecodeError) -> str:
    hint = invisible_hint(error.doc[error.pos : error.pos + 1])
    return f"not JSON at column {error.colno} ({error.msg}). {hint or _FIX}"
