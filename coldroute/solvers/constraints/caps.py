"""Caps on a vehicle's whole day: its duration, its stops and its kilometres."""

from coldroute.jit import inline
from coldroute.solvers.core.clock import TIME_TOLERANCE, keep_within
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import VehicleFields

VEHICLE_FIELDS: VehicleFields = {
    "max_duration": lambda vehicle: vehicle.max_duration,
    "max_stops": lambda vehicle: vehicle.max_stops,
    "max_km": lambda vehicle: vehicle.max_km,
}


@inline
def check_caps(clock: Record, vehicle: Record, stops: int, slope: float) -> None:
    """End a route. In a revision, only its duration may exceed its cap."""
    overtime = clock.now - clock.departure - vehicle.max_duration
    keep_within(clock, overtime, clock.slope - slope, clock.leeway)
    keep_within(clock, max(clock.length - vehicle.max_km, stops - vehicle.max_stops), 0.0, 0.0)


@inline
def has_stop_left(vehicle: Record, summary: Record) -> bool:
    """Return whether a route may make one more stop."""
    return bool(summary.size < vehicle.max_stops)


@inline
def time_over_caps(vehicle: Record, duration: float, length: float) -> float:
    """Return how much time a route would have to save, to keep its duration and its length."""
    too_far = max(length - vehicle.max_km, 0.0) / (length + TIME_TOLERANCE)
    return float(max(duration - vehicle.max_duration, too_far * duration))
