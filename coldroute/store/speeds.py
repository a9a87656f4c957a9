"""Stores the city's current fitted speeds."""

import datetime as dt
import json
from dataclasses import fields

import numpy as np
from pydantic import TypeAdapter

from coldroute.model.arrays import Floats
from coldroute.model.network.speeds import WEEK_HOURS, Drift, Speeds
from coldroute.model.network.travel_time_spread import Spread
from coldroute.model.results.city_info import FitSummary, Validation
from coldroute.store.database import Connection, append_columns, one_row

_VALIDATION: TypeAdapter[Validation | None] = TypeAdapter(Validation | None)


def save_speeds(
    db: Connection, speeds: Speeds, spread: Spread, summary: FitSummary, last_source: int
) -> None:
    """Replace the speeds with a fit to the sources up to `last_source`."""
    delete_speeds(db)
    db.execute(
        "INSERT INTO fit VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [
            *(summary.fitted_at, last_source, summary.trips, summary.road_share),
            *(speeds.trip_overhead_s, summary.readings, speeds.turn_s.tolist()),
            *(speeds.drift.first_day, speeds.drift.by_day.tolist()),
            json.dumps({name: np.asarray(value).tolist() for name, value in vars(spread).items()}),
            _VALIDATION.dump_json(summary.validation).decode(),
        ],
    )
    append_columns(db, "hour_levels", {"hour": np.arange(WEEK_HOURS), "value": speeds.level})
    for table, key, values in (
        ("road_patterns", "road", speeds.patterns),
        ("hour_mix", "hour", speeds.mix),
    ):
        row, pattern = np.indices(values.shape).reshape(2, -1)
        append_columns(db, table, {key: row, "pattern": pattern, "value": values.ravel()})


def delete_speeds(db: Connection) -> None:
    """Delete the fit."""
    for table in ("fit", "road_patterns", "hour_mix", "hour_levels"):
        db.execute(f"DELETE FROM {table}")


def load_speeds(db: Connection) -> Speeds | None:
    """Return the fitted speeds, if there are any."""
    if (summary := load_summary(db)) is None:
        return None
    mix = _values(db, "hour_mix ORDER BY hour, pattern").reshape(WEEK_HOURS, -1)
    patterns = _values(db, "road_patterns ORDER BY road, pattern").reshape(-1, mix.shape[1])
    turn_s, first_day, drift = one_row(db, "SELECT turn_s, first_day, drift FROM fit")
    level, overhead_s = _values(db, "hour_levels ORDER BY hour"), summary.trip_overhead_s
    return Speeds(
        patterns, mix, level, overhead_s, np.array(turn_s), Drift(first_day, np.array(drift))
    )


def load_spread(db: Connection) -> Spread | None:
    """Return the spread of travel times around the fitted ones, or None without a fit."""
    if (row := db.execute("SELECT spread FROM fit").fetchone()) is None:
        return None
    stored = json.loads(row[0])
    return Spread(
        np.array(stored["durations_s"]), np.array(stored["log_factors"]), stored["day_sigma"]
    )


def load_summary(db: Connection) -> FitSummary | None:
    """Return the summary of the fit, or None without one."""
    names = [field.name for field in fields(FitSummary)]
    if (row := db.execute(f"SELECT {', '.join(names)} FROM fit").fetchone()) is None:
        return None
    stored = dict(zip(names, row, strict=True))
    return FitSummary(validation=_VALIDATION.validate_json(stored.pop("validation")), **stored)


def is_stale(db: Connection) -> bool:
    """Return whether observations have been added since the speeds were fitted."""
    query = """
        SELECT count(*) > 0 FROM (
            SELECT source FROM trips WHERE set_aside IS NULL
            UNION ALL SELECT source FROM readings
            UNION ALL SELECT source FROM captures WHERE failure IS NULL AND EXISTS (FROM roads)
        ) WHERE source > (SELECT coalesce(max(last_source), 0) FROM fit)
    """
    return bool(one_row(db, query)[0])


def observed_until(db: Connection) -> dt.date | None:
    """Return the day of the newest trip or capture. None if there are undated readings."""
    query = """
        SELECT max(departure)::DATE FROM (
            SELECT departure FROM trips WHERE set_aside IS NULL
            UNION ALL SELECT departure FROM captures WHERE failure IS NULL
        ) WHERE NOT EXISTS (FROM readings)
    """
    newest: dt.date | None = one_row(db, query)[0]
    return newest


def _values(db: Connection, source: str) -> Floats:
    return np.asarray(db.execute(f"SELECT value FROM {source}").fetchnumpy()["value"], np.float64)
