"""`to_networkx`: a city's roads as a graph for networkx and OSMnx."""

from pathlib import Path

import networkx as nx

from coldroute.errors import InputError
from coldroute.export.networkx_graph import to_multidigraph
from coldroute.jobs.common.arguments import PathLike
from coldroute.jobs.common.city import load_city
from coldroute.model.network.speeds import WEEK_HOURS


def to_networkx(*, db: PathLike, hour_of_week: int | None = None) -> "nx.MultiDiGraph[int]":
    """Return a van's roads as a graph in OSMnx's conventions, without turn restrictions.

    Args:
        db: The city's DuckDB file.
        hour_of_week: The hour whose speeds the edges get, from 0 on Monday at 00:00. The default is
            the week's mean.
    """
    if hour_of_week is not None and not 0 <= hour_of_week < WEEK_HOURS:
        raise InputError(f"hour_of_week is {hour_of_week}. Give 0 to {WEEK_HOURS - 1}.")
    city = load_city(Path(db))
    pace = city.speeds.pace_on(city.roads)
    chosen = pace.mean(axis=0, dtype=float) if hour_of_week is None else pace[hour_of_week]
    return to_multidigraph(city.roads, chosen)
