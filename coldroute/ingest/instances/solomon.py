"""Solomon's text format, which Gehring and Homberger share. A column of reveal times is ignored."""

import re
from pathlib import Path

import numpy as np

from coldroute.errors import InputError
from coldroute.ingest.instances.lengths import euclidean_lengths
from coldroute.ingest.instances.parsing import numbered_lines, read_numbers, single_depot_problem
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.pair_table import PairTable


def recognises(text: str) -> bool:
    """Return whether a file's text is in this format."""
    return bool(re.search(r"VEHICLE\s+NUMBER\s+CAPACITY[\s\d.]+CUSTOMER", text[:500]))


def read(path: Path, text: str, rounding: str) -> Problem:
    """Read an instance."""
    rows = numbered_lines(text)
    fleet_row = next(i for i, (_, words) in enumerate(rows) if words[-1] == "CAPACITY") + 1
    count, capacity = read_numbers(path, *rows[fleet_row], width=2)
    body = rows[fleet_row + 3 :]
    if not body:
        raise InputError(f"{path}, line {rows[-1][0]}: it ends before the depot. Copy it again.")
    places = np.array([read_numbers(path, *row, width=max(7, len(body[0][1]))) for row in body])
    for expected, ((line, _), place) in enumerate(zip(body, places, strict=True)):
        if place[0] != expected:
            raise InputError(f"{path}, line {line}: expected customer {expected}. Renumber them.")
        if place[5] < place[4]:
            raise InputError(f"{path}, line {line}: the window ends before it starts. Correct it.")
    table = PairTable.constant(euclidean_lengths(places[:, 1:3], rounding))
    return single_depot_problem(path, table, places[:, 3:7], int(count), capacity)
