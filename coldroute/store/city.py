"""Stores a city's time zone and data note, and summarises its database."""

from zoneinfo import ZoneInfo

from coldroute.model.results.city_info import CityInfo
from coldroute.store import captures, speeds, trips
from coldroute.store.database import Connection, one_row


def load_zone(db: Connection) -> ZoneInfo:
    """Return the city's time zone."""
    return ZoneInfo(one_row(db, "SELECT timezone FROM coldroute")[0])


def save_zone(db: Connection, zone: ZoneInfo) -> None:
    """Set the city's time zone."""
    db.execute("UPDATE coldroute SET timezone = ?", [zone.key])


def load_note(db: Connection) -> str:
    """Return the note on this city's data that every output must show."""
    return str(one_row(db, "SELECT note FROM coldroute")[0])


def save_note(db: Connection, note: str) -> None:
    """Set the note on this city's data that every output must show."""
    db.execute("UPDATE coldroute SET note = ?", [note])


def load_info(db: Connection) -> CityInfo:
    """Count what the database holds."""
    query = "SELECT schema_version, timezone, note, roads_source FROM coldroute"
    version, timezone, note, source = one_row(db, query)
    roads, junctions, km = one_row(
        db, "SELECT count(*), max(tail) + 1, sum(length_m) / 1000 FROM roads"
    )
    usable, set_aside = trips.count_by_cause(db)
    return CityInfo(
        schema_version=version,
        timezone=timezone,
        note=note,
        roads_source=source or "",
        roads=roads,
        junctions=junctions or 0,
        road_km=km or 0.0,
        trip_files=trips.count_by_file(db),
        usable_trips=usable,
        set_aside=set_aside,
        captures=captures.count_by(db, failures=False),
        failed_captures=captures.count_by(db, failures=True),
        fit=speeds.load_summary(db),
        fit_is_stale=speeds.is_stale(db),
        runs=one_row(db, "SELECT count(*) FROM runs")[0],
        addresses=one_row(db, "SELECT count(*) FROM address_points WHERE number != ''")[0],
        corrected_addresses=one_row(db, "SELECT count(*) FROM address_corrections")[0],
    )
