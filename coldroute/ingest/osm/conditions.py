"""Reads OSM's conditional tags, such as `no @ (Mo-Fr 07:00-09:00 AND weight>7.5)`."""

import math
import re
from functools import cache
from typing import NamedTuple

import opening_hours

from coldroute.ingest.osm.units import read_metres, read_tonnes
from coldroute.model.network.access import Condition

_DELIVERIES = {"destination", "delivery", "deliveries", "loading", "goods", "customers", "local"}
_OTHER_USERS = re.compile(
    r"disabled|emergency|permit(?:_holders?)?|private|residents?|psv|bus|taxi|agricultural"
    r"|forestry|hazmat.*|trailer|caravan|occupants\s*[<>=].*"
)
_WEATHER = {"wet", "snow", "ice", "flood", "flooding", "fog", "rain", "wind", "winter", "summer"}
_SIZES = {
    "weight": "weight_t",
    "weightrating": "weight_t",
    "axleload": "axle_load_t",
    "height": "height_m",
    "length": "length_m",
    "width": "width_m",
}
_COMPARISON = re.compile(rf"(?:max)?({'|'.join(_SIZES)})\s*([<>])(=?)\s*(.+)")
_NEXT_CLAUSE = re.compile(r";(?=[^;()]*@)")
_MAX_CLAUSES = 8
"""A tag is evaluated for every combination of its hours."""


class Clause(NamedTuple):
    """One `value @ condition` of a tag."""

    value: str
    when: Condition | None
    """Its field and value are not set. It is None if the condition cannot be read."""
    is_about_weather: bool = False


@cache
def read_clauses(text: str) -> tuple[Clause, ...]:
    """Return the clauses of a conditional tag, without those for other kinds of user."""
    clauses = []
    for number, clause in enumerate(_NEXT_CLAUSE.split(text)):
        value, _, condition = clause.partition("@")
        parts = re.split(r"\s+(?:AND|and)\s+|&&", re.sub(r"[()@]", " ", condition))
        parts = [part.strip("; ") for part in parts]
        if not any(_OTHER_USERS.fullmatch(part.lower()) for part in parts):
            when = _read_condition(parts) if number < _MAX_CLAUSES else None
            is_about_weather = any(part.lower() in _WEATHER for part in parts)
            clauses.append(Clause(value.strip().lower(), when, is_about_weather))
    return tuple(clauses)


def _read_condition(parts: list[str]) -> Condition | None:
    when = Condition(field="", value=0.0)
    for part in parts:
        if _DELIVERIES.intersection(re.split(r"\s*[;,]\s*", part.lower())):
            when = when._replace(traffic="delivery")
        elif size := _read_comparison(part.lower()):
            when = when._replace(sizes=(*when.sizes, size))
        elif hours := read_hours(part):
            when = when._replace(hours=(*when.hours, hours))
        else:
            return None
    return when


def _read_comparison(text: str) -> tuple[str, float, float] | None:
    """Read `weight>7.5` as a field of a vehicle's size and its bounds."""
    if not (match := _COMPARISON.fullmatch(text)):
        return None
    name, is_above = _SIZES[match[1]], match[2] == ">"
    bound = (read_tonnes if name.endswith("_t") else read_metres)(match[4])
    if bound == math.inf:
        return None
    bound += -1e-6 if is_above == bool(match[3]) else 1e-6
    return (name, bound, math.inf) if is_above else (name, -math.inf, bound)


def read_hours(text: str) -> str | None:
    """Return valid opening hours, after mending common slips, or None if the text is not that."""
    text = re.sub(r"(\d\d?:\d\d):00", r"\1", re.sub(r"\s*[-\u2013]\s*", "-", text))
    text = re.sub(r"\b(\d\d?)\.(\d\d)\b", r"\1:\2", text)
    has_only_a_comment = text.startswith('"')
    return text if text and not has_only_a_comment and opening_hours.validate(text) else None
