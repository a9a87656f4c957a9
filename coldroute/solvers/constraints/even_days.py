"""Even days: a charge on each route for the hours or the stops beyond its fair share."""

from coldroute.jit import inline
from coldroute.model.problem.definition import VehicleType
from coldroute.model.problem.driver_rules import FairShare
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import VehicleFields


def _share(vehicle: VehicleType) -> FairShare:
    return vehicle.fair_share or FairShare(0.0)


VEHICLE_FIELDS: VehicleFields = {
    "uneven_price": lambda vehicle: _share(vehicle).price,
    "fair_hours": lambda vehicle: _share(vehicle).hours,
    "fair_stops": lambda vehicle: _share(vehicle).stops,
}


@inline
def charge(vehicle: Record, duration: float, stops: int) -> float:
    """Return what a route is charged, as crew cost."""
    excess = max(duration - vehicle.fair_hours, stops - vehicle.fair_stops, 0.0)
    return float(vehicle.uneven_price * excess * excess)
