"""The VRPLIB format, with PyVRP's sections for depots, mixed fleets, reloads and prizes."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from vrplib.parse import parse_vrplib

from coldroute.errors import InputError
from coldroute.ingest.instances.edge_weights import split_off_weights, to_matrix
from coldroute.ingest.instances.lengths import euclidean_lengths
from coldroute.ingest.instances.parsing import single_depot_problem
from coldroute.ingest.instances.vehicle_sections import COST_KEYS, VEHICLE_KEYS, read_vehicle_types
from coldroute.model.problem.definition import Problem, ReloadDepot
from coldroute.model.problem.pair_table import PairTable

_SUPPORTED_KEYS = {
    *("name", "comment", "type", "dimension", "distance", "depot", "prize", *VEHICLE_KEYS),
    *("edge_weight_type", "edge_weight_format", "node_coord", "demand", "release_time"),
    *("time_window", "service_time", "display_data_type", "display_data", "node_coord_type"),
}


def recognises(text: str) -> bool:
    """Return whether a file's text is in this format."""
    return bool(re.search(r"^\s*DIMENSION\s*:", text[:2000], re.MULTILINE))


def read(path: Path, text: str, rounding: str) -> Problem:
    """Read an instance. Its header does not decide the rounding, as files differ on that."""
    text, weights = split_off_weights(text)
    data: dict[str, Any] = parse_vrplib(text, compute_edge_weights=False)
    if unknown := sorted(set(data) - _SUPPORTED_KEYS):
        raise InputError(f"{path}: Coldroute cannot honour {unknown[0].upper()}. Remove it.")
    depots = list(data.get("depot", [0]))
    if depots != list(range(len(depots) or 1)):
        raise InputError(f"{path}: DEPOT_SECTION must name the first nodes. Renumber the nodes.")
    if weights is None and data["edge_weight_type"] != "EUC_2D":
        raise InputError(f"{path}: EDGE_WEIGHT_TYPE must be EUC_2D or EXPLICIT.")
    size = int(data["dimension"])
    if weights is None:
        length = euclidean_lengths(data["node_coord"], rounding)
    else:
        length = to_matrix(weights, data["edge_weight_format"], size, rounding)
    releases = np.ravel(data.get("release_time", np.zeros(size))).tolist()
    prizes = _read_prizes(path, data.get("prize", np.zeros(size)))
    if {len(length), len(data["demand"]), len(releases), len(prizes)} != {size}:
        raise InputError(f"{path}: a section has other than {size} nodes. Copy the file again.")

    places = np.zeros((size, 4))
    places[:, 0], places[:, 3] = data["demand"], data.get("service_time", 0)
    # At a speed of 1, a limit on a route's length and service is a time for the depot to close.
    places[:, 1:3] = data.get("time_window", (0, data.get("distance", math.inf)))
    if "time_window" in data and "distance" in data:
        raise InputError(f"{path}: Coldroute cannot honour DISTANCE with windows. Remove one.")
    capacities, default_count = np.ravel(data["capacity"]), size
    if len(capacities) > 1:
        default_count = len(capacities)
    elif math.isinf(places[0, 2]) and capacities[0] > 0:
        default_count = 2 * math.ceil(places[:, 0].sum() / capacities[0]) + 10
    count = int(data.get("vehicles", default_count))
    problem = single_depot_problem(path, PairTable.constant(length), places, count, capacities[0])
    hours = places[depots, 1:3].tolist()
    vehicle_types = read_vehicle_types(data, text, count, hours)
    return replace(
        problem,
        orders=tuple(
            # As in PyVRP, a customer whose prize is 0 is required.
            replace(o, release=releases[o.place] or -math.inf, fee=prizes[o.place] or math.inf)
            for o in problem.orders[len(depots) - 1 :]
        ),
        vehicle_types=vehicle_types,
        reload_depots=tuple(ReloadDepot(str(n), n, *hours[n]) for n in range(len(depots))),
        free_departure=any(each.max_duration < math.inf for each in vehicle_types),
        has_own_costs=bool(COST_KEYS & data.keys()),
    )


def _read_prizes(path: Path, section: Any) -> list[float]:
    """Return each node's prize."""
    prizes = []
    for node, row in enumerate(section if np.iterable(section) else [], start=1):
        try:
            (prize,) = map(float, np.ravel(row))
        except ValueError:
            prize = math.nan
        if not 0 <= prize < math.inf:
            raise InputError(f"{path}, PRIZE_SECTION, node {node}: give one number, 0 or more.")
        prizes.append(prize)
    return prizes
