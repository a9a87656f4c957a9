"""The two JSON formats with a few speed profiles over shared periods: Dabia's and MAMUT's."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coldroute.errors import InputError
from coldroute.ingest.decoding import read_text
from coldroute.ingest.instances.lengths import euclidean_lengths
from coldroute.ingest.instances.parsing import single_depot_problem
from coldroute.model.arrays import Floats
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.rounding import with_rounded_lengths


def recognises(text: str) -> bool:
    """Return whether a file's text is in one of these formats."""
    return text.lstrip().startswith("{") and ('"speed_zones"' in text or '"time_periods"' in text)


def read(path: Path, text: str, rounding: str) -> Problem:
    """Read an instance."""
    data = json.loads(text)
    problem = _read_dabia(path, data) if "speed_zones" in data else _read_mamut(path, data)
    return with_rounded_lengths(problem, rounding)


def _read_dabia(path: Path, data: Any) -> Problem:
    # The depot is repeated as the last place, with speeds of its own for the way back.
    table = _pair_table(
        data["distances"], data["clusters"], data["cluster_speeds"], data["speed_zones"]
    )
    places, end = _places(data, table), len(table.length) - 1
    if (data["start_depot"], data["end_depot"]) != (0, end):
        raise InputError(f"{path}: the depot must be the first place and the last. Renumber them.")
    places[0, 2] = places[end, 2]
    return single_depot_problem(
        path, table, places[:end], data["vehicle_count"], data["capacity"], end
    )


def _read_mamut(path: Path, data: Any) -> Problem:
    # A second file has a digit for each pair, which picks its row of speeds.
    if data["depot"] != 0:
        raise InputError(f"{path}: the depot must be the first place. Renumber them.")
    categories_file = path.with_name(Path(data["td"]["categories_path"]).name)
    rows = json.loads(read_text(categories_file))["categories"]
    profile = np.frombuffer("".join(rows).encode(), np.uint8).reshape(len(rows), -1) - ord("0")
    speeds, periods = data["td"]["speeds"], data["td"]["time_periods"]
    table = _pair_table(euclidean_lengths(data["coordinates"]), profile, speeds, periods)
    count = data["num_vehicles"] or len(rows)
    return single_depot_problem(path, table, _places(data, table), count, data["vehicle_capacity"])


def _pair_table(
    length: ArrayLike, profile: ArrayLike, speeds: ArrayLike, periods: Any
) -> PairTable:
    changes = tuple(float(start) for start, _ in periods[1:])
    lengths, rows = np.array(length, np.float64), np.array(profile, np.int32)
    table = PairTable(lengths, rows, np.array(speeds, np.float64), changes)
    if not (
        lengths.shape == rows.shape == (len(rows), len(rows))
        and 0 <= rows.min() <= rows.max() < len(table.speeds)
        and table.speeds.shape[1:] == (len(periods),)
        and list(changes) == sorted(set(changes))
    ):
        raise ValueError("its lengths, speeds and periods do not fit together")
    return table


def _places(data: Any, table: PairTable) -> Floats:
    places = np.column_stack([data["demands"], data["time_windows"], data["service_times"]])
    return places.astype(np.float64).reshape(len(table.length), 4)
