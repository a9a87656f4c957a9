"""The errors that Coldroute raises on purpose, and how they name the place of a bad input."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import Index

_MAX_SHOWN = 100
_BLANK_LETTERS = "\N{HANGUL FILLER}\N{HALFWIDTH HANGUL FILLER}\N{BRAILLE PATTERN BLANK}"


class ColdrouteError(Exception):
    """A job could not be done. The command line prints the message and exits with 1."""


class InputError(ColdrouteError, ValueError):
    """The input is wrong, and the message says where and how to fix it. Exit code 2."""


class RoutingError(InputError):
    """There are no travel times between some places of an input."""


@dataclass(frozen=True)
class Source:
    """An input as messages name it. This one is a file, whose places are its lines."""

    name: str

    def __str__(self) -> str:
        return self.name

    @property
    def base_name(self) -> str:
        """Its name without any folders, which is what a database keeps."""
        return Path(self.name).name

    def place(self, line: int) -> str:
        """Name one place, such as "line 7"."""
        return f"line {line}"

    def places(self, lines: Iterable[int], limit: int = _MAX_SHOWN) -> str:
        """Name up to `limit` places or ranges of them, such as "lines 3, 7-12"."""
        numbers = set(lines)
        firsts = sorted(line for line in numbers if line - 1 not in numbers)
        lasts = sorted(line for line in numbers if line + 1 not in numbers)
        ranges = [f"{a}-{b}" if a < b else str(a) for a, b in zip(firsts, lasts, strict=True)]
        more = ", ..." * (len(ranges) > limit)
        return f"line{'s' * (len(numbers) > 1)} {', '.join(ranges[:limit])}{more}"

    def at(self, line: int | None) -> str:
        """Name the input and a place in it. With no line, or 0, name the input alone."""
        return f"{self}, {self.place(line)}" if line else self.name


@dataclass(frozen=True, eq=False)
class Argument(Source):
    """An input that was passed as a Python value. Its "lines" are numbered from 1."""

    noun: str
    """What it consists of, such as "row"."""
    labels: "Sequence[object] | Index[Any]"
    """The user's own name for each of those, such as a DataFrame's index."""

    def place(self, line: int) -> str:
        """Name one place, such as "row A7"."""
        return self.places([line])

    def places(self, lines: Iterable[int], limit: int = _MAX_SHOWN) -> str:
        """Name up to `limit` places, such as "rows 3, 7"."""
        numbers = sorted(set(lines))
        listed = ", ".join(str(self.labels[line - 1]) for line in numbers[:limit])
        more = ", ..." * (len(numbers) > limit)
        return f"{self.noun}{'s' * (len(numbers) > 1)} {listed}{more}"


class ErrorCollector:
    """Collects the errors of one input, so that the user can correct them all at once."""

    def __init__(self, source: Source | Path) -> None:
        self._source = source if isinstance(source, Source) else Source(str(source))
        self._found: list[tuple[int, str]] = []

    def add(self, line: int | None, message: str) -> None:
        """Record an error on a line, or in the input as a whole."""
        self._found.append((line or 0, message))

    def messages(self) -> list[str]:
        """List the errors in the order of their lines."""
        found = sorted(self._found, key=lambda error: error[0])
        messages = [f"{self._source.at(line)}: {message}" for line, message in found[:_MAX_SHOWN]]
        if rest := [line for line, _ in found[_MAX_SHOWN:]]:
            messages.append(f"... and {len(rest):,} more, on {self._source.places(rest)}.")
        return messages

    def raise_if_any(self) -> None:
        """Raise one InputError that lists the errors."""
        if messages := self.messages():
            raise InputError("\n".join(messages))


def suggest(word: str, valid: Iterable[str], otherwise: str | None = None) -> str:
    """Return a sentence that offers the nearest valid word, or all of them if none is near."""
    choices = sorted(valid)
    if nearest := get_close_matches(word, choices, n=1):
        return f"Did you mean '{nearest[0]}'? {invisible_hint(word)}".rstrip()
    return otherwise or f"Use one of: {', '.join(choices)}."


def invisible_hint(text: str) -> str:
    """Return a sentence on the first character that looks like a space or like nothing, if any."""
    for character in text:
        is_blank = character in _BLANK_LETTERS or not character.isprintable()
        if is_blank and (name := unicodedata.name(character, "")):
            return (
                f"It has an invisible {name} (U+{ord(character):04X}). "
                "Delete each, or type an ordinary space."
            )
    return ""
