"""Points and lines in WGS 84."""

import struct

import numpy as np
from numpy.typing import ArrayLike

from coldroute.model.arrays import Floats

_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.694_379_990_14e-3
_WKB_HEADER = struct.Struct("<BII")


def to_cartesian(lon_lat: ArrayLike) -> Floats:
    """Turn [..., (lon, lat)] into metres from the Earth's centre.

    Across a city a straight line between two such points is the distance on the ground to within
    a part in a million, and no projection has to be chosen.
    """
    radians = np.radians(np.asarray(lon_lat, dtype=np.float64))
    lon, lat = radians[..., 0], radians[..., 1]
    radius = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    ring = radius * np.cos(lat)
    height = radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
    return np.stack([ring * np.cos(lon), ring * np.sin(lon), height], axis=-1)


def distance_m(origins: ArrayLike, destinations: ArrayLike) -> Floats:
    """Return the straight-line distances between two lists of (lon, lat)."""
    return np.asarray(np.linalg.norm(to_cartesian(origins) - to_cartesian(destinations), axis=-1))


def pieces_m(line: Floats) -> Floats:
    """Return the length of each straight piece of a line."""
    return distance_m(line[:-1], line[1:])


def to_wkb(line: Floats) -> bytes:
    """Encode (lon, lat) points as a little-endian WKB LineString."""
    return _WKB_HEADER.pack(1, 2, len(line)) + line.astype("<f8").tobytes()


def from_wkb(line: bytes) -> Floats:
    """Decode what `to_wkb` made."""
    return np.frombuffer(line, "<f8", offset=_WKB_HEADER.size).reshape(-1, 2)
