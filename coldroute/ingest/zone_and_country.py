"""Finds the time zone and the country that some places lie in."""

from importlib.resources import files
from zoneinfo import ZoneInfo

import numpy as np
import tzfpy

from coldroute.model.arrays import Floats


def zone_around(places: Floats) -> ZoneInfo:
    """Return the zone that the middle of some (lon, lat) points lies in."""
    return ZoneInfo(tzfpy.get_tz(*np.median(places, axis=0)) or "UTC")


def country_around(places: Floats) -> str:
    """Return the ISO 3166 code of the country in the middle of some (lon, lat), or "" at sea."""
    zone = zone_around(places).key
    table = files("tzdata.zoneinfo").joinpath("zone.tab").read_text("utf-8")
    rows = (line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    return next((row[0] for row in rows if row[2] == zone), "")
