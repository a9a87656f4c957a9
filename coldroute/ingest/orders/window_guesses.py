"""Checks guessed window columns whose cells can be read, but likely mean something else."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

from coldroute.errors import ErrorCollector
from coldroute.ingest.tables.clock_formats import holds_only_numbers
from coldroute.ingest.tables.dates import is_date_alone
from coldroute.ingest.tables.reader import Table
from coldroute.ingest.tables.units import unit_in
from coldroute.model.clock import DAY_S, Day
from coldroute.model.inputs.deliveries import Delivery

_EDGES = ("window_start", "window_end")
_WHOLE_WINDOW = re.compile(r"\d\d?:\d\d(?::\d\d)?\s*[-\N{EN DASH}]\s*\d\d?:\d\d.*")
"""As a single time, 09:00-10:00 would be read as 09:00 with an offset from UTC."""


def revise_window_guesses(table: Table) -> Table:
    """Move or withdraw such guesses. One that is withdrawn is warned of, as an unused column."""
    guesses = dict(table.guesses)
    guessed = replace(table, positions=table.positions | guesses)
    is_alone = not all(edge in guessed for edge in _EDGES)
    for edge in [edge for edge in _EDGES if edge in guesses]:
        texts = set(guessed.cells(edge))
        has_unit = unit_in(guessed.heading(edge), "s") is not None
        if any(map(_WHOLE_WINDOW.fullmatch, texts)):  # as under "Opening hours"
            guesses.setdefault("windows", guesses.pop(edge))
        elif edge == "window_end" and is_alone and any(map(is_date_alone, texts)):
            guesses.setdefault("delivery_date", guesses.pop(edge))  # as under "Due date"
        elif all(map(is_date_alone, texts - {""})) or "windows" in table:
            del guesses[edge]
        elif any(text.startswith("0001-01-01") for text in texts):
            del guesses[edge]  # Databases write this for "no date", and it would be read as 00:00.
        elif is_alone and holds_only_numbers(guessed, edge) and not has_unit:
            del guesses[edge]  # "Due" may be an amount of money.
    if any(name in table or name in guesses for name in _EDGES) or "windows" in table:
        guesses.pop("windows", None)  # A further window would widen the first.
    return replace(table, guesses=guesses)


def report_misread_windows(
    table: Table, orders: Iterable[Delivery], day: Day | None, errors: ErrorCollector
) -> None:
    """Report guessed times that are whole windows, or that the planner would refuse."""
    guessed = [name for name in (*_EDGES, "windows") if name in table and name in table.guesses]
    for edge in [edge for edge in _EDGES if edge in guessed]:
        for line, text in zip(table.lines, table.cells(edge), strict=True):
            if _WHOLE_WINDOW.fullmatch(text):
                errors.add(line, f"{edge} '{text}' is a whole window. Write one time.")
    if not guessed or day is None:
        return
    for order in orders:
        try:
            for clock_s in filter(None, chain(*order.windows_s)):
                day.elapsed(clock_s)
                day.elapsed(clock_s + DAY_S)  # A night shift moves a window to the next day.
        except ValueError as error:
            errors.add(order.line, str(error))
