"""Loads a city for the jobs that route on it."""

import logging
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

from coldroute.errors import InputError
from coldroute.model.city import FitSummary
from coldroute.model.roads import Roads
from coldroute.model.speeds import Speeds
from coldroute.model.spread import Spread
from coldroute.roadnet.oracle import Oracle
from coldroute.roadnet.snapping import Snapper
from coldroute.store import city, database, roads, speeds

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class City:
    """Roads and speeds in memory. It holds no connection, and so no lock."""

    roads: Roads
    speeds: Speeds
    zone: ZoneInfo
    fit: FitSummary | None
    spread: Spread | None
    note: str

    @cached_property
    def oracle(self) -> Oracle:
        """The travel-time oracle."""
        return Oracle(self.roads, self.speeds, self.zone)

    @cached_property
    def snapper(self) -> Snapper:
        """The index of places to stop."""
        return Snapper(self.roads)


def load_city(path: Path) -> City:
    """Load a city, and warn if its speeds are missing or out of date."""
    with database.reading(path) as db:
        network, fitted, stale = roads.load_roads(db), speeds.load_speeds(db), speeds.is_stale(db)
        loaded = City(
            roads=network,
            speeds=fitted or Speeds.from_limits(network),
            zone=city.load_zone(db),
            fit=speeds.load_summary(db),
            spread=speeds.load_spread(db),
            note=city.load_note(db),
        )
    if fitted is None:
        warn_of_speed_limits(path, has_trips=stale)
    elif stale:
        _log.warning(
            "%s has captures or trips that its speeds have not seen. Run: coldroute fit", path
        )
    return loaded


def warn_of_speed_limits(path: Path, *, has_trips: bool) -> None:
    """Say that there is nothing better to go on than the tags."""
    _log.warning(
        "%s has no fitted speeds, so speed limits are used: times and plans will be optimistic. %s",
        path,
        "Run: coldroute fit" if has_trips else "Run: coldroute ingest trips, then coldroute fit",
    )


def require_spread(
    spread: Spread | None, fit: FitSummary | None, flag: str, chance: float
) -> Spread:
    """Return the spread for an option that states a chance, and warn if it is only assumed."""
    if not 0.01 <= chance <= 0.99:
        raise InputError(f"{flag} is {chance:g}. Give a chance from 0.01 to 0.99, such as 0.9.")
    if spread is None:
        raise InputError(f"{flag} needs fitted speeds. Ingest some trips, then run: coldroute fit")
    if fit is None or fit.validation is None:
        _log.warning("There are too few trips to measure how they vary, so 30% is assumed.")
    return spread
