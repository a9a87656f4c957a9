"""The classes of way that a vehicle may use, and OSM's transport modes for vans and trucks."""

import re
from collections.abc import Mapping

from coldroute.model.network.roads import FERRY

Tags = Mapping[str, str]

STREET_KMH = {
    "motorway": 90.0,
    "trunk": 85.0,
    "primary": 65.0,
    "secondary": 55.0,
    "tertiary": 40.0,
    "motorway_link": 45.0,
    "trunk_link": 40.0,
    "primary_link": 30.0,
    "secondary_link": 25.0,
    "tertiary_link": 20.0,
    "unclassified": 25.0,
    "residential": 25.0,
    "road": 25.0,
    "service": 15.0,
    "living_street": 10.0,
}
"""The classes that are open by default, and the speed that OSRM's car profile gives each."""
BY_TAG_KMH = {
    "track": 15.0,
    "busway": 25.0,
    **dict.fromkeys(("pedestrian", "footway", "path", "cycleway", "bridleway", FERRY), 10.0),
}
"""The classes that are closed unless a tag admits us, and their speeds."""
DEFAULT_KMH = STREET_KMH | BY_TAG_KMH

MODES = {
    "van": ("goods", "motorcar", "motor_vehicle", "vehicle"),
    "truck": ("hgv", "motor_vehicle", "vehicle"),
}
"""OSM's transport modes that apply to each class of vehicle, the most specific first."""
READ_KEYS = (
    *("highway", "route", "ferry", "area", "impassable", "service", "junction", "oneway"),
    *("access", "vehicle", "motor", "goods", "hgv", "delivery", "opening_hours"),
    *("max", "zone", "source:maxspeed", "tunnel", "bridge"),
)
"""How the keys begin that decide a way's directions, limits and speeds."""
NAME_KEY = re.compile(
    r"((alt|int|loc|official|old|short)_)?name(_\d|:(left|right|[a-z]{2,3}(-\w+)?))?"
)
"""The keys that hold a name, in any language."""


def road_class(tags: Tags) -> str:
    """Return a way's `highway`, or FERRY."""
    return FERRY if tags.get("route") == "ferry" else tags.get("highway", "")


def can_stop(tags: Tags) -> bool:
    """Return whether an address can be served from this way."""
    return not road_class(tags).startswith(("motorway", FERRY)) and all(
        tags.get(key, "no") == "no" for key in ("tunnel", "bridge", "motorroad")
    )


def first_value(tags: Tags, *keys: str) -> str | None:
    """Return the value of the first of some keys that is present."""
    return next((tags[key] for key in keys if key in tags), None)


def names_of(tags: Tags) -> str:
    """Return all of an object's names, separated by semicolons, with the usual one first."""
    others = (text for key, text in tags.items() if "name" in key and NAME_KEY.fullmatch(key))
    return ";".join(filter(None, dict.fromkeys([tags.get("name", ""), *others])))
