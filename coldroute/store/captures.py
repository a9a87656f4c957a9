"""Stores travel times captured from map services. A failed cell has a cause and no time."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from coldroute.model.arrays import Floats
from coldroute.model.inputs.captures import NO_ANSWER, HourlyCaptures, Reply
from coldroute.model.inputs.trips import Trips
from coldroute.store import trips
from coldroute.store.database import Connection, one_row

_ENDS = "origin_lon, origin_lat, destination_lon, destination_lat"
_IN_ROUND = "provider = ? AND round = ? AND is_forecast = ?"
_TO_PURGE = (
    "provider = coalesce(?, provider) AND captured_at < coalesce(?::TIMESTAMPTZ, 'infinity')"
)
_HOURLY = f"""
    SELECT {_ENDS}, isodow(local) > 5, hour(local), count(*),
        avg(duration_s ORDER BY duration_s), avg(distance_m ORDER BY distance_m)
    FROM (SELECT *, timezone(?, departure) AS local FROM captures WHERE failure IS NULL)
    GROUP BY ALL ORDER BY ALL
"""


def add_reply(db: Connection, reply: Reply) -> None:
    """Store a reply as a new source, unless it has been stored before."""
    name = f"{reply.provider} {reply.id}"
    if one_row(db, "SELECT count(*) FROM sources WHERE kind = 'capture' AND name = ?", name)[0]:
        return
    source = trips.last_source(db) + 1
    db.execute("INSERT INTO sources VALUES (?, 'capture', ?, ?)", [source, name, reply.captured_at])
    frame = pd.DataFrame(reply.cells).astype({"duration_s": float, "distance_m": float})
    for end, places in (("origin", reply.origins), ("destination", reply.destinations)):
        frame[f"{end}_lon"], frame[f"{end}_lat"] = np.array(places)[frame[end]].T
    is_forecast, departure = reply.forecast_for is not None, reply.forecast_for or reply.captured_at
    db.register("reply", frame)
    db.execute(
        f"""INSERT INTO captures
        SELECT ?, ?, ?, ?, ?, ?, {_ENDS}, duration_s, distance_m, failure::VARCHAR FROM reply""",
        [source, reply.provider, reply.captured_at, reply.round_at, is_forecast, departure],
    )
    db.unregister("reply")


def answered_pairs(
    db: Connection, provider: str, round_at: dt.datetime, *, is_forecast: bool
) -> Floats:
    """Return the pairs that a round need not request again, as [pair, end, (lon, lat)]."""
    query = f"SELECT {_ENDS} FROM captures WHERE {_IN_ROUND} AND failure IS DISTINCT FROM ?"
    result = db.execute(query, [provider, round_at, is_forecast, NO_ANSWER]).fetchnumpy()
    return np.column_stack([np.asarray(column) for column in result.values()]).reshape(-1, 2, 2)


def load_as_trips(db: Connection) -> Trips:
    """Return the captured times as observations for the fit, in a fixed order."""
    query = f"""
        SELECT epoch(departure), {_ENDS}, duration_s, distance_m
        FROM captures WHERE failure IS NULL ORDER BY ALL
    """
    departure_s, *ends, duration_s, distance_m = _columns(db, query)
    origin, destination = np.column_stack(ends[:2]), np.column_stack(ends[2:])
    return Trips(departure_s, origin, destination, duration_s, distance_m)


def load_hourly(db: Connection, zone: ZoneInfo) -> HourlyCaptures:
    """Average the captured times by pair, weekday or weekend, and local hour."""
    *ends, on_weekend, hour, samples, duration_s, distance_m = _columns(db, _HOURLY, zone.key)
    lon_lat = np.concatenate([ends[0] + 1j * ends[1], ends[2] + 1j * ends[3]])
    unique, place = np.unique(lon_lat, return_inverse=True)  # far faster than rows of two
    origin, destination = place.reshape(2, -1)
    return HourlyCaptures(
        places=np.column_stack([unique.real, unique.imag]),
        origin=origin,
        destination=destination,
        on_weekend=on_weekend.astype(bool),
        hour=hour.astype(np.int64),
        samples=samples.astype(np.int64),
        duration_s=duration_s,
        distance_m=distance_m,
    )


def count_times(db: Connection, up_to_source: int) -> int:
    """Count the captured times from the sources up to this one."""
    query = "SELECT count(*) FROM captures WHERE failure IS NULL AND source <= ?"
    return int(one_row(db, query, up_to_source)[0])


def count_by(db: Connection, *, failures: bool) -> dict[str, int]:
    """Count the captured times by provider, or the failed cells by cause."""
    query = """
        SELECT coalesce(failure, provider), count(*) FROM captures
        WHERE (failure IS NOT NULL) = ? GROUP BY 1 ORDER BY 1
    """
    return dict(db.execute(query, [failures]).fetchall())


def count_purgeable(
    db: Connection, provider: str | None, before: dt.datetime | None
) -> tuple[int, bool]:
    """Return how many rows `purge` would delete, and whether the fit used any of them."""
    query = f"""
        SELECT count(*), bool_or(failure IS NULL AND source <= (SELECT max(last_source) FROM fit))
        FROM captures WHERE {_TO_PURGE}
    """
    rows, fitted = one_row(db, query, provider, before)
    return rows, bool(fitted)


def purge(db: Connection, provider: str | None, before: dt.datetime | None) -> None:
    """Delete a provider's rows from before a moment. None means any."""
    db.execute(f"DELETE FROM captures WHERE {_TO_PURGE}", [provider, before])


def _columns(db: Connection, query: str, *parameters: object) -> list[Floats]:
    result = db.execute(query, parameters).fetchnumpy()
    return [np.asarray(column, np.float64) for column in result.values()]
