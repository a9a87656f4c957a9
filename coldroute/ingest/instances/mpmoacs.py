"""The MPMOACS paper's instances: a file of orders, with its city's distances and speeds."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np

from coldroute.errors import InputError
from coldroute.ingest.decoding import read_text
from coldroute.ingest.instances.parsing import numbered_lines, read_numbers, single_depot_problem
from coldroute.model.arrays import Floats
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.rounding import with_rounded_lengths

_ROAD_KM_SUFFIX, _STRAIGHT_KM_SUFFIX = "-Real-distance(km).csv", "-Linear-distance(km).csv"
_SPEEDS_SUFFIX = "-speed(km per hour).csv"


def recognises(text: str) -> bool:
    """Return whether a file's text is in this format."""
    return text.lstrip().startswith("VEHICLE NUMBER") and "Longitude" in text[:300]


def read(path: Path, text: str, rounding: str = "none", *, straight_lines: bool = False) -> Problem:
    """Read an instance, with road distances unless `straight_lines` is set."""
    rows = numbered_lines(text)
    if len(rows) < 4:
        raise InputError(f"{path}, line {rows[-1][0]}: it ends before the depot. Copy it again.")
    count, capacity = read_numbers(path, *rows[1], width=2)
    places = np.array([read_numbers(path, *row, width=7) for row in rows[3:]])
    for (line, _), (*_, ready, due, _) in zip(rows[3:], places, strict=True):
        if due < ready:
            raise InputError(f"{path}, line {line}: the window ends before it starts. Correct it.")

    city, size = _city_prefix(path, places[:, 1:3]), len(places)
    speeds = _read_city_table(path.with_name(city + _SPEEDS_SUFFIX), size * size, 4 + 24)[:, 4:]
    lengths = path.with_name(city + (_STRAIGHT_KM_SUFFIX if straight_lines else _ROAD_KM_SUFFIX))
    length = _read_city_table(lengths, size, size + 1)[:, 1:]
    speeds[length.ravel() == 0] = 1.0
    if len(zero_rows := np.flatnonzero((speeds <= 0).any(axis=1))):
        where = f"{path.with_name(city + _SPEEDS_SUFFIX)}, line {zero_rows[0] + 2}"
        raise InputError(f"{where}: a speed is 0 between two places. Make it positive.")

    table = PairTable.per_pair(length, speeds, range(1, 24))
    problem = single_depot_problem(path, table, places[:, 3:], int(count), capacity)
    return with_rounded_lengths(replace(problem, in_hours=True), rounding)


def _city_prefix(path: Path, lon_lat: Floats) -> str:
    """Return the prefix of the city's files: that of the speed table that starts at the depot."""
    for speed_file in sorted(path.parent.glob(f"*{_SPEEDS_SUFFIX}")):
        line, first = [*_csv_rows(speed_file), (2, [])][0]
        if np.allclose(read_numbers(speed_file, line, first[:2], 2), lon_lat[0], rtol=0, atol=1e-5):
            return speed_file.name.removesuffix(_SPEEDS_SUFFIX)
    raise InputError(
        f"{path}: no speed table for its depot is beside it. "
        f"Put CITY{_SPEEDS_SUFFIX} and CITY{_ROAD_KM_SUFFIX} in the same folder."
    )


def _csv_rows(path: Path) -> list[tuple[int, list[str]]]:
    """Return the line and the cells of each row of a CSV file, without the header."""
    records = csv.reader(read_text(path).splitlines())
    rows = [(line, row) for line, row in enumerate(records, 1) if row]
    return rows[1:]


def _read_city_table(path: Path, height: int, width: int) -> Floats:
    rows = _csv_rows(path)
    if len(rows) != height:
        raise InputError(
            f"{path}: it has {len(rows)} rows where the instance needs {height}. "
            "Check that both files are whole and belong together."
        )
    return np.array([read_numbers(path, *row, width=width) for row in rows])
