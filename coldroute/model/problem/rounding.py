"""The ways in which benchmark instances round their lengths."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from coldroute.argument_names import argument
from coldroute.errors import InputError, suggest
from coldroute.model.arrays import Floats
from coldroute.model.problem.definition import Problem

_ROUNDINGS: dict[str, Callable[[Floats], Floats]] = {
    "none": lambda length: length,
    "nearest": lambda length: np.floor(length + 0.5),
    "tenths": lambda length: np.floor(length * 10 + 1e-9) / 10,
}


def round_lengths(lengths: Floats, rounding: str) -> Floats:
    """Round lengths in the way that is named."""
    if rounding not in _ROUNDINGS:
        hint = suggest(rounding, _ROUNDINGS)
        raise InputError(f"There is no {argument('rounding')} '{rounding}'. {hint}")
    return _ROUNDINGS[rounding](lengths)


def with_rounded_lengths(problem: Problem, rounding: str) -> Problem:
    """Return a problem whose table is rounded. Unless `rounding` is "none", that copies it."""
    if rounding == "none":
        return problem
    length = round_lengths(np.asarray(problem.table.length, np.float64), rounding)
    return replace(problem, table=replace(problem.table, length=length))
