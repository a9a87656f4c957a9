"""The MPMOACS paper's instances: a file of orders, with its city's distances and speeds."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np

from coldroute.errors import InputError
from coldroute.ingest.decoding import read_text
from coldroute.ingest.instances.common import numbers, single_depot
from coldroute.model.arrays import Floats
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.pair_table import PairTable

_ROAD_KM, _STRAIGHT_KM = "-Real-distance(km).csv", "-Linear-distance(km).csv"
_SPEEDS = "-speed(km per hour).csv"


def recognises(text: str) -> bool:
    """Return whether a file's text is in this format."""
    return text.lstrip().startswith("VEHICLE NUMBER") and "Longitude" in text[:300]


def read(path: Path, text: str, *, straight_lines: bool = False) -> Problem:
    """Read an instance, with road distances unless `straight_lines` is set."""
    rows = [(n, line.split()) for n, line in enumerate(text.splitlines(), 1) if line.strip()]
    if len(rows) < 4:
        raise InputError(f"{path}, line {rows[-1][0]}: it ends before the depot. Copy it again.")
    count, capacity = numbers(path, *rows[1], width=2)
    places = np.array([numbers(path, *row, width=7) for row in rows[3:]])
    for (line, _), (*_, ready, due, _) in zip(rows[3:], places, strict=True):
        if due < ready:
            raise InputError(f"{path}, line {line}: the window ends before it starts. Correct it.")

    city, size = _city(path, places[:, 1:3]), len(places)
    speeds = _side_table(path.with_name(city + _SPEEDS), size * size, 4 + 24)[:, 4:]
    lengths = path.with_name(city + (_STRAIGHT_KM if straight_lines else _ROAD_KM))
    length = _side_table(lengths, size, size + 1)[:, 1:]
    speeds[length.ravel() == 0] = 1.0
    if len(stuck := np.flatnonzero((speeds <= 0).any(axis=1))):
        where = f"{path.with_name(city + _SPEEDS)}, line {stuck[0] + 2}"
        raise InputError(f"{where}: a speed is 0 between two places. Make it positive.")

    table = PairTable.per_pair(length, speeds, range(1, 24))
    return replace(single_depot(path, table, places[:, 3:], int(count), capacity), in_hours=True)


def _city(path: Path, lon_lat: Floats) -> str:
    """Find the side files by content: the city whose speed table starts at this depot."""
    for side in sorted(path.parent.glob(f"*{_SPEEDS}")):
        line, first = [*_rows(side), (2, [])][0]
        if np.allclose(numbers(side, line, first[:2], 2), lon_lat[0], rtol=0, atol=1e-5):
            return side.name.removesuffix(_SPEEDS)
    raise InputError(
        f"{path}: no speed table for its depot is beside it. "
        f"Put CITY{_SPEEDS} and CITY{_ROAD_KM} in the same folder."
    )


def _rows(path: Path) -> list[tuple[int, list[str]]]:
    return [(n, row) for n, row in enumerate(csv.reader(read_text(path).splitlines()), 1) if row][
        1:
    ]


def _side_table(path: Path, height: int, width: int) -> Floats:
    rows = _rows(path)
    if len(rows) != height:
        raise InputError(
            f"{path}: it has {len(rows)} rows where the instance needs {height}. "
            "Check that both files are whole and belong together."
        )
    return np.array([numbers(path, *row, width=width) for row in rows])
