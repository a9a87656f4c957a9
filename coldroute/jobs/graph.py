"""A city's roads for networkx and OSMnx."""

from pathlib import Path

import networkx as nx

from coldroute.errors import InputError
from coldroute.export.graph import to_multidigraph
from coldroute.jobs.city import load_city
from coldroute.jobs.paths import PathLike
from coldroute.model.speeds import WEEK_HOURS


def to_networkx(*, db: PathLike, hour_of_week: int | None = None) -> "nx.MultiDiGraph[int]":
    """Return the roads with their speeds in one hour (0 is Monday 00:00), or the week's mean."""
    if hour_of_week is not None and not 0 <= hour_of_week < WEEK_HOURS:
        raise InputError(f"hour_of_week is {hour_of_week}. Give 0 to {WEEK_HOURS - 1}.")
    city = load_city(Path(db))
    pace = city.speeds.pace_s_per_m()
    chosen = pace.mean(axis=0, dtype=float) if hour_of_week is None else pace[hour_of_week]
    return to_multidigraph(city.roads, chosen)
