"""Reads access, one-way streets and speed limits from OSM tags, for vans and for trucks."""

import re
from collections.abc import Mapping

from coldroute.ingest.osm.vehicle_limits import (
    CONDITIONAL_KEYS,
    HEIGHT_KEYS,
    LENGTH_KEYS,
    WEIGHT_KEYS,
)
from coldroute.model.network.roads import Access

Tags = Mapping[str, str]

DEFAULT_KMH = {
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
"""The drivable classes, and the speed that OSRM's car profile gives each when it has no limit."""

Modes = tuple[str, ...]
"""OSM's transport modes that apply to a vehicle, the most specific first."""
VAN: Modes = ("goods", "motorcar", "motor_vehicle", "vehicle")
TRUCK: Modes = ("hgv", "motor_vehicle", "vehicle")

_ACCESS = dict.fromkeys(
    ("destination", "delivery", "customers", "local", "private", "permit", "residents"),
    Access.ENDS_ONLY,
) | dict.fromkeys(
    (
        *("no", "restricted", "emergency", "military", "agricultural", "forestry"),
        *("psv", "bus", "taxi", "discouraged", "unsuitable"),
    ),
    Access.CLOSED,
)
_PASSABLE_BARRIERS = {
    *("no", "gate", "lift_gate", "swing_gate", "toll_booth", "border_control", "cattle_grid"),
    *("sally_port", "entrance", "arch", "height_restrictor"),
}
_ALL_MODES = ("hgv", *VAN)
_DIRECTED_KEYS = ("maxspeed", "access", *_ALL_MODES, *HEIGHT_KEYS, *WEIGHT_KEYS, *LENGTH_KEYS)

USED_KEYS = (
    *("highway", "name", "area", "impassable", "service", "junction", "tunnel", "bridge"),
    *("motorroad", "oneway", "barrier", "bollard", "kerb", *_DIRECTED_KEYS, *CONDITIONAL_KEYS),
    *(f"oneway:{mode}" for mode in _ALL_MODES),
    *(f"{key}:{way}" for key in _DIRECTED_KEYS for way in ("forward", "backward")),
)

_KMH_PER_UNIT = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_ZONE_KMH = {
    "walk": 6.0,
    "urban": 50.0,
    "rural": 90.0,
    "trunk": 110.0,
    "motorway": 130.0,
    "ru:urban": 60.0,
    "ru:motorway": 110.0,
    "ru:living_street": 20.0,
    "de:rural": 100.0,
    "de:living_street": 7.0,
    "gb:nsl_single": 96.56,
    "gb:nsl_dual": 112.65,
}
_NUMBER = re.compile(r"(?:[a-z]{2}:(?:zone:?)?)?(\d+(?:\.\d+)?)\s*(km/h|kmh|kph|mph|knots)?")
_PLAUSIBLE_KMH = (4.8, 200.0)


def access(tags: Tags, modes: Modes, direction: str) -> Access:
    """Return how a vehicle may use a way `forward`, in the order of its nodes, or `backward`."""
    if (
        tags.get("highway") not in DEFAULT_KMH
        or "yes" in (tags.get("area"), tags.get("impassable"))
        or tags.get("service") == "emergency_access"
    ):
        return Access.CLOSED
    implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    oneway = _first_value(tags, *(f"oneway:{mode}" for mode in modes), "oneway")
    wrong_way = ("-1", "reverse") if direction == "forward" else ("yes", "true", "1")
    if (oneway or ("yes" if implied else "no")) in ("reversible", *wrong_way):
        return Access.CLOSED
    keys = (key for mode in (*modes, "access") for key in (f"{mode}:{direction}", mode))
    return _read_access(_first_value(tags, *keys) or "yes")


def barrier_access(tags: Tags, modes: Modes) -> Access:
    """Return how a vehicle may pass a barrier. Its access tags decide, or else its kind."""
    if tagged := _first_value(tags, *modes, "access"):
        return _read_access(tagged)
    is_passable = tags.get("bollard") == "rising" or tags.get("kerb") in ("lowered", "flush")
    is_passable |= (tags["barrier"], tags.get("highway")) == ("kerb", "crossing")
    return Access.OPEN if is_passable or tags["barrier"] in _PASSABLE_BARRIERS else Access.CLOSED


def can_stop(tags: Tags) -> bool:
    """Return whether an address can be served from this way."""
    return not tags["highway"].startswith("motorway") and all(
        tags.get(key, "no") == "no" for key in ("tunnel", "bridge", "motorroad")
    )


def maxspeed_text(tags: Tags, direction: str) -> str | None:
    """Return the limit as tagged for the direction `forward` or `backward`."""
    return _first_value(tags, f"maxspeed:{direction}", "maxspeed")


def read_maxspeed(text: str) -> float | None:
    """Return a limit in km/h, the lowest if there are several, or None if it gives no speed."""
    limits = (_read_one_limit(part.strip()) for part in re.split(r"[;|]", text.lower()))
    low, high = _PLAUSIBLE_KMH
    return min((limit for limit in limits if limit and low <= limit <= high), default=None)


def _read_one_limit(text: str) -> float | None:
    if number := _NUMBER.fullmatch(text):
        return float(number[1]) * _KMH_PER_UNIT[number[2] or ""]
    return _ZONE_KMH.get(text) or _ZONE_KMH.get(text.rpartition(":")[2])


def _read_access(value: str) -> Access:
    return min(_ACCESS.get(part.strip(), Access.OPEN) for part in value.split(";"))


def _first_value(tags: Tags, *keys: str) -> str | None:
    return next((tags[key] for key in keys if key in tags), None)
