"""Reads a table with the columns that were guessed from their words, as far as their cells fit."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

from coldroute.errors import InputError
from coldroute.ingest.tables.reader import Table, warn_of_unused_columns

_Result = TypeVar("_Result")
_TRIAL_ROWS = 1000
"""A hint is tried on so many rows before it is given."""


def read_with_guesses(table: Table, read: Callable[[Table], _Result]) -> tuple[Table, _Result]:
    """Return the table as it was read, and the result. Warn of the columns that stay unused.

    `read` may be called several times, and raises InputError for cells that do not fit.
    """
    problems: dict[tuple[str, int], str] = {}
    try:
        used = _with_columns(table, table.guesses)
        result = read(used)
    except InputError:
        if not table.guesses or _first_error(table, read):
            warn_of_unused_columns(used)
            raise
        used = table
        for _, pair in groupby(table.guesses, lambda name: re.sub("_(start|end)$", "", name)):
            guesses = {name: table.guesses[name] for name in pair}  # Half a window would mislead.
            if error := _first_error(trial := _with_columns(used, guesses), read):
                problems |= dict.fromkeys(guesses.items(), error)
            else:
                used = trial
        result = read(used)
    sample = replace(used, rows=used.rows[:_TRIAL_ROWS], lines=used.lines[:_TRIAL_ROWS])

    def problem(name: str, position: int) -> str | None:
        trial = _with_columns(sample, {name: position})
        return problems.get((name, position)) or _first_error(trial, read)

    warn_of_unused_columns(used, problem)
    return used, result


def _with_columns(table: Table, guesses: dict[str, int]) -> Table:
    return replace(table, positions=table.positions | guesses, guesses=table.guesses | guesses)


def _first_error(table: Table, read: Callable[[Table], object]) -> str | None:
    try:
        read(table)
    except InputError as error:
        return str(error).partition("\n")[0]
    return None
