"""Loads a city's roads, speeds and captures for the commands that use them."""

import datetime as dt
import logging
from pathlib import Path

from coldroute.argument_names import argument, command
from coldroute.errors import InputError
from coldroute.export.road_speeds import RoadSpeeds
from coldroute.jobs.common.arguments import PathLike
from coldroute.model.network.speeds import Speeds
from coldroute.model.network.travel_time_spread import Spread
from coldroute.model.results.city_info import FitSummary
from coldroute.planning.travel_times.captured_places import CapturedPlaces
from coldroute.planning.travel_times.source import (
    CapturedTravelTimes,
    RoadTravelTimes,
    TravelTimeSource,
)
from coldroute.roadnet.city_model import CityModel
from coldroute.store import captures, city, database, roads, speeds
from coldroute.store.pair_table_cache import DiskTableCache
from coldroute.store.speeds import observed_until

_log = logging.getLogger(__name__)


def load_city(path: Path) -> CityModel:
    """Load a city, and warn if its speeds are missing or out of date."""
    with database.reading(path) as db:
        network, fitted, stale = roads.load_roads(db), speeds.load_speeds(db), speeds.is_stale(db)
        loaded = CityModel(
            roads=network,
            speeds=fitted or Speeds.from_limits(network),
            zone=city.load_zone(db),
            fit=speeds.load_summary(db),
            spread=speeds.load_spread(db),
            note=city.load_note(db),
        )
        if roads.lack_delivery_rules(db):
            _log.warning(
                "%s has roads that an earlier Coldroute loaded. "
                "Loading them again adds timed bans, "
                "pedestrian streets, ferries, speed zones and the driving side. Run: %s, then %s",
                *(path, command("ingest_osm", "FILE", db=str(path)), command("fit")),
            )
    if fitted is None:
        warn_of_speed_limits(path, has_trips=stale)
    elif stale:
        _log.warning(
            "%s has captures or trips that its speeds have not seen. Run: %s", path, command("fit")
        )
    return loaded


def warn_of_speed_limits(path: Path, *, has_trips: bool) -> None:
    """Warn that a city has no fitted speeds, and say how to get them."""
    _log.warning(
        "%s has no fitted speeds, so speed limits are used: times and plans will be optimistic. "
        "Run: %s",
        path,
        command("fit") if has_trips else f"{command('ingest_trips')}, then {command('fit')}",
    )


def require_spread(
    spread: Spread | None, fit: FitSummary | None, name: str, probability: float
) -> Spread:
    """Validate the probability in the argument `name`, and return the spread that it needs."""
    if not 0.01 <= probability <= 0.99:
        raise InputError(
            f"{argument(name)} is {probability:g}. Give a chance from 0.01 to 0.99, such as 0.9."
        )
    if spread is None:
        raise InputError(
            f"{argument(name)} needs fitted speeds. Ingest some trips, then run: {command('fit')}"
        )
    if fit is None or fit.validation is None:
        _log.warning("There are too few trips to measure how they vary, so 30% is assumed.")
    return spread


_MAX_AGE_DAYS = 366


def load_travel_times(path: Path, *, caches_tables: bool = True) -> TravelTimeSource:
    """Load all that a city knows about travel times."""
    with database.reading(path, needs="data") as db:
        zone, note = city.load_zone(db), city.load_note(db)
        hourly, has_roads = captures.load_hourly(db, zone), roads.load_digest(db) is not None
        until = observed_until(db)
    captured = CapturedPlaces(hourly) if len(hourly) else None
    if captured is not None and not has_roads:
        return CapturedTravelTimes(zone, note, captured, str(path), until)
    loaded, cache = load_city(path), DiskTableCache(path) if caches_tables else None
    return RoadTravelTimes(zone, note, loaded.fit, loaded.spread, cache, loaded, captured, until)


def warn_if_stale(travel_times: TravelTimeSource, date: dt.date) -> None:
    """Warn if the newest observation is over a year older than the day to plan."""
    if travel_times.observed_until and (date - travel_times.observed_until).days > _MAX_AGE_DAYS:
        _log.warning(
            "The newest trip or capture is from %s, over a year before %s, so the speeds may be "
            "stale. Load newer ones, and fit again.",
            *(travel_times.observed_until, date),
        )


def load_road_speeds(db: PathLike | None) -> RoadSpeeds | None:
    """Return a city's present roads and speeds for drawing, or None if it has no roads."""
    if db is None:
        return None
    with database.reading(Path(db), needs="nothing") as connection:
        if roads.load_digest(connection) is None:
            return None
        network, fit = roads.load_roads(connection), speeds.load_summary(connection)
        return RoadSpeeds(
            roads=network,
            speeds=speeds.load_speeds(connection) or Speeds.from_limits(network),
            fitted_at=fit.fitted_at if fit else None,
            zone=city.load_zone(connection),
            note=city.load_note(connection),
        )
