"""Converts coordinates to WGS 84 from China's two offset systems, or from one with an EPSG code.

GCJ-02 and BD-09 have no official formula and PROJ has neither. These are the widely known
approximations, and their inverses are found by iteration.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from coldroute.argument_names import argument
from coldroute.errors import InputError

Point = tuple[float, float]
"""Longitude and latitude, or easting and northing."""

_KRASOVSKY_RADIUS_M = 6_378_245.0
_KRASOVSKY_ECCENTRICITY_SQUARED = 0.006_693_421_622_965_943
_CHINA_BBOX = (72.004, 0.8293, 137.8347, 55.8271)
_BD09_FREQUENCY = math.pi * 3000 / 180
_HINT = "Give wgs84, gcj02, bd09 or a code such as EPSG:3067."


@dataclass(frozen=True)
class Crs:
    """A coordinate system that positions are written in."""

    name: str
    convert: Callable[[float, float], Point]
    in_degrees: bool = True

    def to_wgs84(self, x: float, y: float) -> Point:
        """Return longitude and latitude. An impossible position raises ValueError."""
        if self.in_degrees and abs(x) <= 90 < abs(y) <= 180:
            raise ValueError(f"lon {x} and lat {y} look swapped. Exchange them.")
        if self.in_degrees and (abs(x) > 180 or abs(y) > 90):
            raise ValueError(
                f"lon {x}, lat {y} is not on Earth. Give degrees in {self.name}, or name the crs."
            )
        if not self.in_degrees and abs(x) <= 180 and abs(y) <= 90:
            raise ValueError(
                f"{x}, {y} looks like degrees, but {self.name} is projected. Correct the crs."
            )
        lon, lat = self.convert(x, y)
        if not (abs(lon) <= 180 and abs(lat) <= 90):
            raise ValueError(f"{x}, {y} is outside {self.name}. Correct it, or the crs.")
        return lon, lat


WGS84 = Crs("WGS 84", lambda lon, lat: (lon, lat))


def read_crs(name: str | None, where: str | None = None) -> Crs:
    """Look a system up by its name or EPSG code. None means WGS 84.

    `where` says in an error where the name was given. The default is the argument `crs`.
    """
    where = where or argument("crs")
    key = "".join(filter(str.isalnum, str(name or "wgs84").casefold())).removeprefix("epsg")
    if key in ("wgs84", "4326"):
        return WGS84
    if key == "gcj02":
        return Crs("GCJ-02", lambda *point: _invert(to_gcj02, point))
    if key in ("bd09", "bd09ll"):
        return Crs("BD-09", lambda *point: _invert(to_gcj02, _invert(_gcj02_to_bd09, point)))
    if not key.isdecimal():
        raise InputError(f"{where}: there is no system '{name}'. {_HINT}")
    return _from_epsg(int(key), where)


def to_gcj02(lon: float, lat: float) -> Point:
    """Convert a WGS 84 position to GCJ-02. Outside China's bounding box it is unchanged."""
    west, south, east, north = _CHINA_BBOX
    if not (west <= lon <= east and south <= lat <= north):
        return lon, lat
    x, y = lon - 105, lat - 35
    periodic_m = _sine_sum(x, (20, 6), (20, 2))
    east_m = 300 + x + 2 * y + 0.1 * (x * x + x * y + math.sqrt(abs(x))) + periodic_m
    east_m += _sine_sum(x, (20, 1), (40, 1 / 3), (150, 1 / 12), (300, 1 / 30))
    north_m = -100 + 2 * x + 3 * y + 0.2 * (y * y + math.sqrt(abs(x))) + 0.1 * x * y + periodic_m
    north_m += _sine_sum(y, (20, 1), (40, 1 / 3), (160, 1 / 12), (320, 1 / 30))

    flat = 1 - _KRASOVSKY_ECCENTRICITY_SQUARED * math.sin(math.radians(lat)) ** 2
    parallel_m = _KRASOVSKY_RADIUS_M / math.sqrt(flat) * math.cos(math.radians(lat))
    meridian_m = _KRASOVSKY_RADIUS_M * (1 - _KRASOVSKY_ECCENTRICITY_SQUARED) / flat**1.5
    return lon + math.degrees(east_m / parallel_m), lat + math.degrees(north_m / meridian_m)


def _sine_sum(degrees: float, *terms: tuple[float, float]) -> float:
    return (
        2
        / 3
        * sum(amplitude * math.sin(math.pi * frequency * degrees) for amplitude, frequency in terms)
    )


def _gcj02_to_bd09(lon: float, lat: float) -> Point:
    radius = math.hypot(lon, lat) + 2e-5 * math.sin(lat * _BD09_FREQUENCY)
    angle = math.atan2(lat, lon) + 3e-6 * math.cos(lon * _BD09_FREQUENCY)
    return radius * math.cos(angle) + 0.0065, radius * math.sin(angle) + 0.006


def _invert(shift: Callable[[float, float], Point], target: Point) -> Point:
    """Invert a nearly constant shift by fixed-point iteration. Each step gains over a digit."""
    lon, lat = target
    for _ in range(8):
        reached = shift(lon, lat)
        lon, lat = lon + target[0] - reached[0], lat + target[1] - reached[1]
    return round(lon, 8), round(lat, 8)


def _from_epsg(code: int, where: str) -> Crs:
    import pyproj  # slow to import, and seldom needed

    try:
        system = pyproj.CRS.from_epsg(code)
        transformer = pyproj.Transformer.from_crs(system, 4326, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{where}: there is no system EPSG:{code}. {_HINT}") from None
    if not (system.is_geographic or system.is_projected):
        raise InputError(f"{where}: EPSG:{code} is not a system for maps. {_HINT}")

    def convert(x: float, y: float) -> Point:
        lon, lat = transformer.transform(x, y)
        return round(lon, 8), round(lat, 8)

    return Crs(f"EPSG:{code}", convert, system.is_geographic)
