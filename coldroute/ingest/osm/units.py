"""Reads the lengths and weights in OSM's tags."""

import math
import re
from collections.abc import Mapping

_NUMBER = r"(\d+(?:\.\d+)?)"
_FEET = re.compile(rf"{_NUMBER}\s*(?:'|\u2032|ft|feet)\s*(?:{_NUMBER}\s*(?:\"|''|\u2033|in)?)?")
_WITH_UNIT = re.compile(rf"{_NUMBER}\s*([a-z]*)")
_METRES_PER_UNIT = {"": 1.0, "m": 1.0, "cm": 0.01}
_TONNES_PER_UNIT = {"": 1.0, "t": 1.0, "kg": 0.001, "lbs": 0.000_453_592_37, "st": 0.907_184_74}


def read_metres(text: str) -> float:
    """Read a size in metres. A value such as `default` or `none` gives infinity."""
    text = text.strip().lower().replace(",", ".")
    if feet := _FEET.fullmatch(text):
        return 0.3048 * float(feet[1]) + 0.0254 * float(feet[2] or 0)
    return _in_units(text, _METRES_PER_UNIT)


def read_tonnes(text: str) -> float:
    """Read a weight. A comma before three digits marks thousands, and any other decimals."""
    text = re.sub(r",(?=\d{3}(?!\d))", "", text.strip().lower())
    return _in_units(text.replace(",", "."), _TONNES_PER_UNIT)


def _in_units(text: str, units: Mapping[str, float]) -> float:
    match = _WITH_UNIT.fullmatch(text)
    if not match or match[2] not in units:
        return math.inf
    return float(match[1]) * units[match[2]] or math.inf  # A limit of 0 is no limit.
