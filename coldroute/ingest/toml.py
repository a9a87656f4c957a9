"""Parses TOML, and names the cause of a syntax error."""

import re
import tomllib
from typing import Any

from coldroute.errors import InputError, Source, invisible_hint


def parse_toml(text: str, source: Source) -> dict[str, Any]:
    """Return a document's keys, or raise InputError."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if place := re.search(r"at line (\d+), column (\d+)", str(error)):
            line, column = map(int, place.groups())
            word = re.split("[ #\r]", text.split("\n")[line - 1][column - 1 :])[0]
            if hint := invisible_hint(word):
                raise InputError(
                    f"{source.at(line)}: not TOML at column {column}. {hint}"
                ) from None
        raise InputError(
            f'{source}: {error}. Write it as TOML, with text and times in quotes: open = "05:00".'
        ) from None
