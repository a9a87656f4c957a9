"""Caps on a vehicle's whole day: its duration, its stops, its driving and its kilometres."""

from coldroute.jit import inline
from coldroute.solvers.core.clock import TIME_TOLERANCE, keep_within
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import VehicleFields

VEHICLE_FIELDS: VehicleFields = {
    "max_duration": lambda vehicle: vehicle.max_duration,
    "max_stops": lambda vehicle: vehicle.max_stops,
    "max_km": lambda vehicle: vehicle.max_km,
    "max_driving": lambda vehicle: vehicle.max_driving,
}


@inline
def check_caps(clock: Record, vehicle: Record, stops: int, slope: float) -> None:
    """End a route. In a revision, only its duration may exceed its cap."""
    overtime = clock.now - clock.departure - vehicle.max_duration
    keep_within(clock, overtime, clock.slope - slope, clock.leeway)
    keep_within(clock, max(clock.length - vehicle.max_km, stops - vehicle.max_stops), 0.0, 0.0)
    keep_within(clock, clock.driving - vehicle.max_driving, 0.0, 0.0)


@inline
def has_stops_left(vehicle: Record, summary: Record, stop: Record) -> bool:
    """Return whether a route may make one more stop, or two for a pickup."""
    return bool(summary.size + stop.is_pickup < vehicle.max_stops)


@inline
def time_over_caps(vehicle: Record, duration: float, length: float, driving: float) -> float:
    """Return how much time a route would have to save, to keep its caps."""
    too_far = max(length - vehicle.max_km, 0.0) / (length + TIME_TOLERANCE)
    too_long = max(duration - vehicle.max_duration, driving - vehicle.max_driving)
    return float(max(too_long, too_far * duration))
