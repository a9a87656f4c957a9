"""Finds the country that a map lies in, from its time zone."""

from importlib.resources import files

import numpy as np
import tzfpy

from coldroute.model.arrays import Floats


def country_around(places: Floats) -> str:
    """Return the ISO 3166 code of the country in the middle of some (lon, lat), or "" at sea."""
    zone = tzfpy.get_tz(*np.median(places, axis=0))
    table = files("tzdata.zoneinfo").joinpath("zone.tab").read_text("utf-8")
    rows = (line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    return next((row[0] for row in rows if row[2] == zone), "")
