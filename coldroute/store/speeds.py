"""The city's current fitted speeds."""

import numpy as np

from coldroute.model.arrays import Floats
from coldroute.model.city import FitSummary
from coldroute.model.speeds import WEEK_HOURS, Speeds
from coldroute.store.database import Connection, append_columns, one_row


def save_speeds(db: Connection, speeds: Speeds, summary: FitSummary, last_source: int) -> None:
    """Replace the speeds with a fit that saw the sources up to `last_source`."""
    forget_speeds(db)
    db.execute(
        "INSERT INTO fit VALUES (?, ?, ?, ?, ?)",
        [summary.fitted_at, last_source, summary.trips, summary.road_share, speeds.trip_overhead_s],
    )
    append_columns(db, "hour_levels", {"hour": np.arange(WEEK_HOURS), "value": speeds.level})
    for table, key, values in (
        ("road_patterns", "road", speeds.patterns),
        ("hour_mix", "hour", speeds.mix),
    ):
        row, pattern = np.indices(values.shape).reshape(2, -1)
        append_columns(db, table, {key: row, "pattern": pattern, "value": values.ravel()})


def forget_speeds(db: Connection) -> None:
    """Drop the fit."""
    for table in ("fit", "road_patterns", "hour_mix", "hour_levels"):
        db.execute(f"DELETE FROM {table}")


def load_speeds(db: Connection) -> Speeds | None:
    """Return the fitted speeds, if there are any."""
    if (summary := load_summary(db)) is None:
        return None
    mix = _values(db, "hour_mix ORDER BY hour, pattern").reshape(WEEK_HOURS, -1)
    patterns = _values(db, "road_patterns ORDER BY road, pattern").reshape(-1, mix.shape[1])
    return Speeds(patterns, mix, _values(db, "hour_levels ORDER BY hour"), summary.trip_overhead_s)


def load_summary(db: Connection) -> FitSummary | None:
    """Return how the speeds were fitted, if they were."""
    row = db.execute("SELECT fitted_at, trips, road_share, trip_overhead_s FROM fit").fetchone()
    if row is None:
        return None
    return FitSummary(fitted_at=row[0], trips=row[1], road_share=row[2], trip_overhead_s=row[3])


def is_stale(db: Connection) -> bool:
    """Return whether there are usable trips or captures that the speeds have not seen."""
    query = """
        SELECT count(*) > 0 FROM (
            SELECT source FROM trips WHERE set_aside IS NULL
            UNION ALL SELECT source FROM captures WHERE failure IS NULL AND EXISTS (FROM roads)
        ) WHERE source > (SELECT coalesce(max(last_source), 0) FROM fit)
    """
    return bool(one_row(db, query)[0])


def _values(db: Connection, source: str) -> Floats:
    return np.asarray(db.execute(f"SELECT value FROM {source}").fetchnumpy()["value"], np.float64)
