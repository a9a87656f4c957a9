"""Converts a vehicle type's keys on breaks to model values, and finds those that conflict."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from coldroute.ingest.fleet.schema import VehicleKeys
from coldroute.ingest.tables.cells import clock_text
from coldroute.model.clock import DAY_S, wrap_past_midnight
from coldroute.model.inputs.fleet import TimedBreak
from coldroute.model.problem.driver_rules import DriverHours

_WINDOW_KEYS = ("break_min", "break_earliest", "break_latest")
_LIMIT_KEYS = ("break_after_driving_min", "break_after_work_min")
_PRESETS = {
    "eu": DriverHours(length=0.75, max_driving=4.5),  # Regulation (EC) 561/2006, article 7
    "us": DriverHours(length=0.5, max_driving=8.0),  # 49 CFR 395.3(a)(3)(ii)
}


def timed_breaks(keys: VehicleKeys, shift_s: tuple[float, float]) -> tuple[TimedBreak, ...]:
    """Return the breaks that have clock windows in order, on the day that the shift has them."""
    breaks = []
    for earliest_s, latest_s, minutes in _given_breaks(keys):
        end_s = latest_s + DAY_S * (latest_s < earliest_s)
        offset_s = wrap_past_midnight(end_s, shift_s) - end_s
        breaks.append(TimedBreak(earliest_s + offset_s, end_s + offset_s, minutes))
    return tuple(sorted(breaks))


def _given_breaks(keys: VehicleKeys) -> Iterator[TimedBreak]:
    if keys.break_min and keys.break_earliest is not None and keys.break_latest is not None:
        yield TimedBreak(keys.break_earliest, keys.break_latest, keys.break_min)
    yield from (TimedBreak(each.earliest, each.latest, each.minutes) for each in keys.breaks)


def driver_hours(keys: VehicleKeys) -> DriverHours | None:
    """Return the limits between breaks. Keys override a preset, except a timed break's length."""
    if not _has_limits(keys):
        return None
    preset = _PRESETS.get(keys.break_preset or "", DriverHours(0.0, math.inf, math.inf))
    minutes = None if preset.length and keys.break_latest is not None else keys.break_min
    given = minutes, keys.break_after_driving_min, keys.break_after_work_min
    return DriverHours(
        *(own / 60 if own else usual for own, usual in zip(given, preset, strict=True))
    )


def _has_limits(keys: VehicleKeys) -> bool:
    return any(getattr(keys, key) for key in ("break_preset", *_LIMIT_KEYS))


def conflicting_break_keys(keys: VehicleKeys) -> Iterator[tuple[str, str]]:
    """Yield each key that lacks another or conflicts with one, and its error message."""
    given = [key for key in _WINDOW_KEYS if getattr(keys, key) is not None]
    if 0 < len(given) < len(_WINDOW_KEYS) and not (given == ["break_min"] and _has_limits(keys)):
        lacking = " and ".join(sorted({*_WINDOW_KEYS} - {*given}))
        other = ", or else break_after_driving_min" * (given == ["break_min"])
        yield given[0], f"a break also needs {lacking}{other}."
    for key in _LIMIT_KEYS:
        if getattr(keys, key) and not (keys.break_min or keys.break_preset):
            yield key, f"{key} needs the length of the break. Give break_min."
    fix = "Write both on the 24-hour clock."
    if 0 < (keys.break_earliest or 0) - (keys.break_latest or DAY_S) < DAY_S / 2:
        yield "break_latest", f"break_latest is before break_earliest. {fix}"
    for number, each in enumerate(keys.breaks, 1):
        if 0 < each.earliest - (each.latest or DAY_S) < DAY_S / 2:
            yield "breaks", f"the latest start of break {number} is before its earliest. {fix}"


def overlapping_breaks(breaks: Sequence[TimedBreak]) -> Iterator[tuple[str, str]]:
    """Yield the key and a message for each window that opens before the last has closed."""
    for first, second in pairwise(breaks):
        if second.earliest_s < first.latest_s:
            times = f"{clock_text(first.earliest_s)} and {clock_text(second.earliest_s)}"
            yield "breaks", f"the windows of the breaks from {times} overlap. Part them."
