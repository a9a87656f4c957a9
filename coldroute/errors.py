"""The errors that Coldroute raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

_MOST_SHOWN = 100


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
        faults = sorted(self._found, key=lambda fault: fault[0])
        messages = [
            f"{self._source}, line {line}: {message}" if line else f"{self._source}: {message}"
            for line, message in faults[:_MOST_SHOWN]
        ]
        if rest := [line for line, _ in faults[_MOST_SHOWN:]]:
            messages.append(f"... and {len(rest):,} more, on {name_lines(rest)}.")
        if messages:
            raise InputError("\n".join(messages))


def name_lines(lines: Iterable[int], most: int = _MOST_SHOWN) -> str:
    """Write line numbers as ranges, such as "lines 3, 7-12"."""
    numbers = set(lines)
    firsts = sorted(line for line in numbers if line - 1 not in numbers)
    lasts = sorted(line for line in numbers if line + 1 not in numbers)
    ranges = [f"{a}-{b}" if a < b else str(a) for a, b in zip(firsts, lasts, strict=True)]
    more = ", ..." * (len(ranges) > most)
    return f"line{'s' * (len(numbers) > 1)} {', '.join(ranges[:most])}{more}"


def suggest(word: str, valid: Iterable[str], otherwise: str | None = None) -> str:
    """Return a sentence that offers the nearest valid word, or all of them if none is near."""
    choices = sorted(valid)
    if nearest := get_close_matches(word, choices, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return otherwise or f"Use one of: {', '.join(choices)}."
