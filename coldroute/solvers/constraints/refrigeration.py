"""What the refrigeration unit costs while the vehicle is out, and while its doors are open."""

from coldroute.jit import inline
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import VehicleFields

VEHICLE_FIELDS: VehicleFields = {
    "cooling_cost_per_hour": lambda vehicle: vehicle.cooling_cost_per_hour,
    "door_cost_per_hour": lambda vehicle: vehicle.door_cost_per_hour,
}


@inline
def cost(vehicle: Record, duration: float, doors_open: float) -> float:
    """Return the cost of some time out, part of it with the doors open."""
    return float(vehicle.cooling_cost_per_hour * duration + vehicle.door_cost_per_hour * doors_open)
