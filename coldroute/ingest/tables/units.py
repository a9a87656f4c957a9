"""The units of time and length that a heading may name."""

import re

from coldroute.ingest.tables.heading_words import words_of

SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344}
SIZES = SECONDS | METRES
"""Each unit in seconds or in metres."""

_SPELLINGS = {
    "s": ("s", "sec", "secs", "seconds"),
    "min": ("min", "mins", "minute", "minutes"),
    "h": ("h", "hr", "hrs", "hour", "hours"),
    "m": ("m", "metres", "meters"),
    "km": ("km", "kilometres", "kilometers"),
    "mi": ("mi", "miles"),
}
UNIT_WORDS = frozenset(word for words in _SPELLINGS.values() for word in words)


def own_unit(column: str) -> str | None:
    """Return the unit that ends a column's name, as `min` does `service_min`."""
    stem, _, suffix = column.rpartition("_")
    return suffix if stem and suffix in SIZES else None


def unit_in(heading: str, like: str) -> str | None:
    """Return the unit that a heading names, if it names just one of the same kind as `like`."""
    words, kind = words_of(heading), SECONDS if like in SECONDS else METRES
    named = [unit for unit in kind if words.intersection(_SPELLINGS[unit])]
    return named[0] if len(named) == 1 else None


def without_unit(text: str, unit: str | None) -> str:
    """Drop a unit that only repeats the column's own, as `5 min` does under `service_min`."""
    return (
        re.sub(rf"(?i)(?<=\d)\s*(?:{'|'.join(_SPELLINGS[unit])})\.?$", "", text) if unit else text
    )
