"""Reads speed limits, speed zones and ferries' durations from OSM tags."""

import math
import re

import pandas as pd

from coldroute.ingest.osm.tags import DEFAULT_KMH, Tags, first_value, road_class

_MPH = 1.609344
_KMH_PER_UNIT = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": _MPH, "knots": 1.852}
_ZONE_KMH = {
    "walk": {6.0: ""},
    "living_street": {20.0: "", 7.0: "de", 5.0: "at", 15.0: "dk nl"},
    "bicycle_road": {30.0: ""},
    "urban": {50.0: "", 30.0: "be-bru", 60.0: "by kz ru uz", 30 * _MPH: "gb", 20 * _MPH: "gb-wls"},
    "nsl_restricted": {30 * _MPH: "", 20 * _MPH: "gb-wls"},
    "rural": {
        90.0: "",
        60.0: "jp",
        70.0: "be-bru be-vlg se",
        80.0: "ch cy dk fi fr li mt nl no ph",
        100.0: "at au de nz za",
        60 * _MPH: "gb",
    },
    "nsl_single": {60 * _MPH: ""},
    "nsl_dual": {70 * _MPH: ""},
    "trunk": {110.0: "", 100.0: "at ch cy hr nl ro", 90.0: "sk", 80.0: "fi"},
    "motorway": {
        130.0: "",
        100.0: "cy jp nl nz ph",
        110.0: "au br by no ru se",
        120.0: "be ch cn es fi ie pt za",
        140.0: "bg pl",
        70 * _MPH: "gb",
    },
}
"""Each zone's limits, with the countries and regions that have them. "" is everywhere else."""
_ZONE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
_NUMBER = re.compile(r"(?:zone:?)?(\d+(?:\.\d+)?)\s*(km/h|kmh|kph|mph|knots)?")
_REGION = re.compile(r"([a-z]{2}(?:-[a-z]+)?):(.*)")
_PLAUSIBLE_KMH = (4.8, 200.0)


def maxspeed_text(tags: Tags, direction: str) -> str | None:
    """Return the limit as tagged for the direction `forward` or `backward`."""
    return first_value(tags, f"maxspeed:{direction}", "maxspeed")


def limit_kmh(tags: Tags, direction: str, country: str) -> float:
    """Return a way's tagged limit, or else its zone's, or else the default for its class."""
    texts = maxspeed_text(tags, direction), *map(tags.get, _ZONE_KEYS)
    limits = (read_maxspeed(text, country) for text in texts if text)
    return next(filter(None, limits), DEFAULT_KMH[road_class(tags)])


def truck_kmh(tags: Tags, direction: str, country: str) -> float:
    """Return a way's limit for trucks, or infinity if it has none of their own."""
    text = first_value(tags, f"maxspeed:hgv:{direction}", "maxspeed:hgv")
    return (text and read_maxspeed(text, country)) or math.inf


def read_maxspeed(text: str, country: str = "") -> float | None:
    """Return a limit in km/h, the lowest if there are several, or None if it gives no speed."""
    limits = (_read_one_limit(part.strip(), country) for part in re.split(r"[;|]", text.lower()))
    low, high = _PLAUSIBLE_KMH
    return min((limit for limit in limits if limit and low <= limit <= high), default=None)


def _read_one_limit(text: str, country: str) -> float | None:
    region = country.lower()
    if prefixed := _REGION.fullmatch(text):
        region, text = prefixed[1].replace("uk", "gb"), prefixed[2]
    country = region.partition("-")[0]
    if number := _NUMBER.fullmatch(text):
        is_british_zone = country == "gb" and (prefixed or text.startswith("zone"))
        return float(number[1]) * _KMH_PER_UNIT[number[2] or ("mph" if is_british_zone else "")]
    by_region = {r: kmh for kmh, rs in _ZONE_KMH.get(text, {}).items() for r in rs.split(" ")}
    return by_region.get(region) or by_region.get(country) or by_region.get("")


def read_duration_s(text: str) -> float | None:
    """Read a ferry's `duration`: minutes, H:MM, H:MM:SS, or with units as in PT20M or 20 min."""
    if clock := re.fullmatch(r"(?:(\d*):)?(\d+(?:\.\d+)?)(?::(\d\d))?", text.strip()):
        return 3600 * int(clock[1] or 0) + 60 * float(clock[2]) + int(clock[3] or 0) or None
    try:
        seconds = pd.Timedelta(text.replace("mins", "min")).total_seconds()
    except ValueError:
        return None
    return seconds if seconds >= 1 else None
