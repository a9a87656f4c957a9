"""`fit`: hourly speeds from a city's trips, captures and readings."""

import datetime as dt
from pathlib import Path

import numpy as np

from coldroute.errors import ColdrouteError
from coldroute.jobs.common.arguments import PathLike
from coldroute.jobs.common.city import warn_of_speed_limits
from coldroute.model.results.city_info import FitSummary
from coldroute.roadnet.fitting.fit import fit_speeds
from coldroute.roadnet.matching.snapping import trip_snapper, trips_off_the_map
from coldroute.roadnet.matching.speed_readings import match_readings
from coldroute.store import captures, city, database, roads, speed_readings, speeds, trips
from coldroute.store.pair_table_cache import DiskTableCache


def fit(*, db: PathLike) -> FitSummary | None:
    """Fit hourly speeds to a city's trips, captures and readings, and store them.

    Args:
        db: The city's DuckDB file.

    Returns:
        A summary of the fit. With no observations it is None, and the speed limits stay in use.
    """
    path = Path(db)
    with database.reading(path) as connection:
        network, digest = roads.load_roads(connection), roads.load_digest(connection)
        (_, observed), last_source = trips.load_trips(connection), trips.last_source(connection)
        zone, captured = city.load_zone(connection), captures.load_as_trips(connection)
        reported = speed_readings.load_readings(connection)
    snapper = trip_snapper(network)
    observed += captured[~trips_off_the_map(snapper, captured)]
    cells, matched = (
        match_readings(network, reported) if len(reported) else (None, np.zeros(0, bool))
    )
    if not len(observed) and not matched.any():
        warn_of_speed_limits(path, has_trips=False)
        return None

    database.require_writable(path)
    fitted = fit_speeds(network, zone, observed, snapper.snap_trips(observed), cells)
    summary = FitSummary(
        fitted_at=dt.datetime.now(dt.UTC),
        trips=len(observed),
        road_share=fitted.road_share,
        trip_overhead_s=fitted.speeds.trip_overhead_s,
        readings=int(matched.sum()),
        validation=fitted.validation,
    )
    with database.writing(path) as connection:
        if roads.load_digest(connection) != digest:
            raise ColdrouteError(f"{path}: the roads were replaced during the fit. Fit again.")
        if captures.count_times(connection, last_source) != len(captured):
            raise ColdrouteError(f"{path}: captures were purged during the fit. Fit again.")
        speeds.save_speeds(connection, fitted.speeds, fitted.spread, summary, last_source)
    DiskTableCache(path).clear()
    return summary
