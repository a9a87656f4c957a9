"""Parses the lines of benchmark instances, and builds a problem from their numbers."""

from pathlib import Path

import numpy as np

from coldroute.errors import InputError
from coldroute.model.arrays import Floats
from coldroute.model.problem.definition import Order, Problem, VehicleType
from coldroute.model.problem.pair_table import PairTable


def numbered_lines(text: str) -> list[tuple[int, list[str]]]:
    """Return the number and the words of each line that is not blank."""
    return [(n, line.split()) for n, line in enumerate(text.splitlines(), 1) if line.strip()]


def read_numbers(path: Path, line: int, words: list[str], width: int) -> list[float]:
    """Read a line that must hold `width` numbers."""
    try:
        values = [float(word) for word in words]
    except ValueError:
        values = []
    if len(values) != width or not np.isfinite(values).all():
        raise InputError(f"{path}, line {line}: expected {width} numbers. Correct the line.")
    return values


def single_depot_problem(
    path: Path, table: PairTable, places: Floats, count: int, capacity: float, end: int = 0
) -> Problem:
    """Build a problem from rows of (demand, earliest, latest, service), the depot's first."""
    if count < 1:
        raise InputError(f"{path}: it has no vehicles. Give a number of 1 or more.")
    if not (table.speeds > 0).all() or not table.length.min() >= 0:
        raise InputError(f"{path}: speeds must be over 0, and lengths 0 or more. Correct them.")
    for number, (demand, earliest, latest, service) in enumerate(places.tolist()):
        if not (demand >= 0 and service >= 0 and earliest <= latest):
            raise InputError(
                f"{path}: customer {number} has a negative demand or service time, or a window "
                "that ends before it starts. Correct it."
            )
    depot, *customers = places.tolist()
    orders = tuple(Order(str(n), n, *customer) for n, customer in enumerate(customers, start=1))
    _, opens, closes, _ = depot
    vehicle_type = VehicleType("vehicle", count, float(capacity), opens, closes, end=end)
    return Problem(orders, (vehicle_type,), table, in_hours=False)
