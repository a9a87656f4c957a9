"""The VRPLIB format, with capacities and optionally windows or a limit on a route's length."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from vrplib.parse import parse_vrplib

from coldroute.errors import InputError
from coldroute.ingest.instances.parsing import euclidean_lengths, single_depot_problem
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.pair_table import PairTable

_SUPPORTED_KEYS = {
    *("name", "comment", "type", "dimension", "capacity", "vehicles", "distance", "depot"),
    *("edge_weight_type", "edge_weight_format", "edge_weight", "node_coord", "demand"),
    *("time_window", "service_time", "display_data_type", "display_data", "node_coord_type"),
}


def recognises(text: str) -> bool:
    """Return whether a file's text is in this format."""
    return bool(re.search(r"^\s*DIMENSION\s*:", text[:2000], re.MULTILINE))


def read(path: Path, text: str) -> Problem:
    """Read an instance. Lengths are unrounded whatever its header says, as files differ on that."""
    data: dict[str, Any] = parse_vrplib(text, compute_edge_weights=False)
    if unknown := sorted(set(data) - _SUPPORTED_KEYS):
        raise InputError(f"{path}: Coldroute cannot honour {unknown[0].upper()}. Remove it.")
    if list(data.get("depot", [0])) != [0]:
        raise InputError(f"{path}: DEPOT_SECTION must name node 1 alone. Renumber the nodes.")
    if "edge_weight" not in data and data["edge_weight_type"] != "EUC_2D":
        raise InputError(f"{path}: EDGE_WEIGHT_TYPE must be EUC_2D or EXPLICIT.")
    size = int(data["dimension"])
    length = data["edge_weight"] if "edge_weight" in data else euclidean_lengths(data["node_coord"])
    if len(length) != size or len(data["demand"]) != size:
        raise InputError(f"{path}: a section has other than {size} nodes. Copy the file again.")

    places = np.zeros((size, 4))
    places[:, 0], places[:, 3] = data["demand"], data.get("service_time", 0)
    # At a speed of 1, a limit on a route's length and service is a time for the depot to close.
    places[:, 1:3] = data.get("time_window", (0, data.get("distance", math.inf)))
    if "time_window" in data and "distance" in data:
        raise InputError(f"{path}: Coldroute cannot honour DISTANCE with windows. Remove one.")
    default_count = size
    if math.isinf(places[0, 2]) and data["capacity"] > 0:
        default_count = 2 * math.ceil(places[:, 0].sum() / data["capacity"]) + 10
    count = int(data.get("vehicles", default_count))
    return single_depot_problem(path, PairTable.constant(length), places, count, data["capacity"])
