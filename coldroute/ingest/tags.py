"""What a way's OSM tags mean for a delivery van."""

import re
from collections.abc import Mapping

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

_MODES = ("goods", "motorcar", "motor_vehicle", "vehicle")  # most specific first
_CLOSED = {
    *("no", "private", "permit", "residents", "restricted", "emergency", "military"),
    *("agricultural", "forestry", "psv", "bus", "taxi"),
}
_DIRECTIONS = ("forward", "backward")

USED_KEYS = (
    *("highway", "name", "area", "impassable", "service", "junction", "tunnel", "bridge"),
    *("motorroad", "oneway", "access", "maxspeed", *_MODES),
    *(f"oneway:{mode}" for mode in _MODES),
    *(f"{key}:{way}" for key in ("maxspeed", "access", *_MODES) for way in _DIRECTIONS),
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
_CREDIBLE_KMH = (4.8, 200.0)


def open_directions(tags: Tags) -> tuple[bool, bool]:
    """Return whether a van may drive with, and against, the order of the way's nodes."""
    if (
        tags.get("highway") not in DEFAULT_KMH
        or "yes" in (tags.get("area"), tags.get("impassable"))
        or tags.get("service") == "emergency_access"
    ):
        return False, False
    implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    oneway = _first(tags, *(f"oneway:{mode}" for mode in _MODES), "oneway")
    if oneway == "reversible":
        return False, False
    oneway = oneway or ("yes" if implied else "no")
    return (
        oneway not in ("-1", "reverse") and _has_access(tags, "forward"),
        oneway not in ("yes", "true", "1") and _has_access(tags, "backward"),
    )


def can_stop(tags: Tags) -> bool:
    """Return whether an address can be served from this way."""
    return not tags["highway"].startswith("motorway") and all(
        tags.get(key, "no") == "no" for key in ("tunnel", "bridge", "motorroad")
    )


def maxspeed_text(tags: Tags, direction: str) -> str | None:
    """Return the limit as tagged for the direction `forward` or `backward`."""
    return _first(tags, f"maxspeed:{direction}", "maxspeed")


def read_maxspeed(text: str) -> float | None:
    """Return a limit in km/h, the lowest if there are several, or None if it gives no speed."""
    limits = (_read_one_limit(part.strip()) for part in re.split(r"[;|]", text.lower()))
    low, high = _CREDIBLE_KMH
    return min((limit for limit in limits if limit and low <= limit <= high), default=None)


def _read_one_limit(text: str) -> float | None:
    if number := _NUMBER.fullmatch(text):
        return float(number[1]) * _KMH_PER_UNIT[number[2] or ""]
    return _ZONE_KMH.get(text) or _ZONE_KMH.get(text.rpartition(":")[2])


def _has_access(tags: Tags, direction: str) -> bool:
    keys = (key for mode in (*_MODES, "access") for key in (f"{mode}:{direction}", mode))
    value = _first(tags, *keys) or "yes"
    return any(part.strip() not in _CLOSED for part in value.split(";"))


def _first(tags: Tags, *keys: str) -> str | None:
    return next((tags[key] for key in keys if key in tags), None)
