"""The errors that Coldroute raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

_MOST_SHOWN = 20


class ColdrouteError(Exception):
    """A job could not be done. The command line prints the message and exits with 1."""


class InputError(ColdrouteError, ValueError):
    """The input is wrong, and the message says where and how to fix it. Exit code 2."""


class Complaints:
    """Gathers what is wrong with one file, so that the user can mend it all in one go."""

    def __init__(self, source: Path | str) -> None:
        self._source = source
        self._found: list[tuple[int, str]] = []

    def add(self, line: int | None, message: str) -> None:
        """Note a fault on a line, or in the file as a whole."""
        self._found.append((line or 0, message))

    def raise_if_any(self) -> None:
        """Raise one InputError that lists the faults in the order of their lines."""
        messages = [
            f"{self._source}, line {line}: {message}" if line else f"{self._source}: {message}"
            for line, message in sorted(self._found, key=lambda fault: fault[0])
        ]
        if len(messages) > _MOST_SHOWN:
            messages[_MOST_SHOWN:] = [f"... and {len(messages) - _MOST_SHOWN} more."]
        if messages:
            raise InputError("\n".join(messages))


def suggest(word: str, valid: Iterable[str], otherwise: str | None = None) -> str:
    """Return a sentence that offers the nearest valid word, or all of them if none is near."""
    choices = sorted(valid)
    if nearest := get_close_matches(word, choices, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return otherwise or f"Use one of: {', '.join(choices)}."
