"""Reads OSM's limits on a vehicle's height, weight and length."""

import math
import re
from collections.abc import Callable, Mapping

HEIGHT_KEYS = ("maxheight", "maxheight:physical")
WEIGHT_KEYS = ("maxweight", "maxweight:hgv", "maxweightrating", "maxweightrating:hgv")
LENGTH_KEYS = ("maxlength", "maxlength:hgv")
CONDITIONAL_KEYS = ("hgv:conditional", "motor_vehicle:conditional", "access:conditional")

_NUMBER = r"(\d+(?:\.\d+)?)"
_FEET = re.compile(rf"{_NUMBER}\s*(?:'|\u2032|ft|feet)\s*(?:{_NUMBER}\s*(?:\"|''|\u2033|in)?)?")
_WITH_UNIT = re.compile(rf"{_NUMBER}\s*([a-z]*)")
_CONDITIONAL_WEIGHT = re.compile(
    r"no\s*@\s*\(?\s*(?:max)?weight(?:rating)?\s*>=?\s*([\d.]+\s*[a-z]*)"
)
_METRES_PER_UNIT = {"": 1.0, "m": 1.0, "cm": 0.01}
_TONNES_PER_UNIT = {"": 1.0, "t": 1.0, "kg": 0.001, "lbs": 0.000_453_592_37, "st": 0.907_184_74}


def size_limits(tags: Mapping[str, str], direction: str) -> tuple[float, float, float]:
    """Return the limits on height (m), weight (t) and length (m). A missing one is infinite."""

    def lowest(keys: tuple[str, ...], read: Callable[[str], float]) -> float:
        texts = [tags[k] for key in keys for k in (key, f"{key}:{direction}") if k in tags]
        return min((read(part) for text in texts for part in text.split(";")), default=math.inf)

    conditions = (tags[key].lower() for key in CONDITIONAL_KEYS if key in tags)
    conditional_t = [
        read_tonnes(limit) for text in conditions for limit in _CONDITIONAL_WEIGHT.findall(text)
    ]
    weight_t = min([lowest(WEIGHT_KEYS, read_tonnes), *conditional_t])
    return lowest(HEIGHT_KEYS, read_metres), weight_t, lowest(LENGTH_KEYS, read_metres)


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
