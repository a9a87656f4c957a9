"""The dynamic problem: a day on which orders keep arriving, and how it was driven."""

from dataclasses import dataclass

from coldroute.model.problem.definition import Problem, Product, VehicleType
from coldroute.model.problem.plan import Plan, Route


@dataclass(frozen=True, kw_only=True)
class DispatchSettings:
    """The time slices and conventions of a day, which a dispatcher knows in advance."""

    opens: float
    cutoff: float
    """No order arrives after this."""
    last_boundary: float
    ends: float
    """The end of the working day. Only a vehicle's own `closes` makes that a hard limit."""
    slices: int
    lag: float = 0.0
    """How long after a boundary its decision reaches the vehicles."""
    is_causal: bool = True
    """If not, a stop is fixed once its service starts, and the others may begin in the past."""
    loaded_to_order: frozenset[str] = frozenset()
    """The vehicle types that keep the orders that they leave with. The others carry stock."""
    rejection_cost: float = 0.0
    leftovers: Product | None = None
    """The product that vehicles are filled with, if what they bring back spoils too."""

    def carries_stock(self, vehicle: VehicleType) -> bool:
        """Return whether a vehicle can serve any order once it is under way."""
        return vehicle.id not in self.loaded_to_order

    @property
    def boundaries(self) -> list[float]:
        """When the orders so far are gathered for a decision: at the start and after each slice."""
        span = self.last_boundary - self.opens
        return [
            *(self.opens + span * i / self.slices for i in range(self.slices)),
            self.last_boundary,
        ]


@dataclass(frozen=True)
class Scenario:
    """A whole day, including the orders that a dispatcher does not know of yet."""

    problem: Problem
    known_at: tuple[float, ...]
    """When each order becomes known."""
    settings: DispatchSettings


@dataclass(frozen=True)
class DrivenRoute:
    """What one vehicle did. The type and the stops are indices into the problem."""

    vehicle_type: int
    stops: tuple[int, ...]
    set_off: tuple[float, ...]
    """When it left for each stop."""
    set_off_home: float

    @property
    def route(self) -> Route:
        """The same stops, with no waiting between them but for windows."""
        return Route(self.vehicle_type, self.set_off[0], self.stops)


@dataclass(frozen=True)
class DrivenDay:
    """A day as it was driven."""

    drives: tuple[DrivenRoute, ...]
    unassigned: tuple[int, ...]

    @property
    def plan(self) -> Plan:
        """The drives as routes."""
        return Plan(tuple(drive.route for drive in self.drives), self.unassigned)
