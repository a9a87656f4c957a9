"""A fleet as the user gave it: depots, vehicle types and products."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from coldroute.errors import Source
from coldroute.model.network.access import VehicleSize
from coldroute.model.problem.definition import DEMAND, Loads, Product
from coldroute.model.problem.driver_rules import DriverHours

_DEFAULT_MAX_WALK_M = 500.0
_MIN_TRUCK_WIDTH_M = 2.1
_MAX_WEIGHT_BY_AXLES_T = (18.0, 26.0, 32.0, 40.0)
"""The usual limits in Europe for two axles, three, four and five."""


@dataclass(frozen=True, kw_only=True)
class Depot:
    """Where vehicles load and return."""

    id: str
    lon: float
    """NaN until its address has been looked up."""
    lat: float
    open_s: float
    close_s: float
    line: int | None = None
    """Where it stands in the fleet's text."""
    address: str = ""
    street: str = ""
    """The name of the road that its address is in."""


class TimedBreak(NamedTuple):
    """A break, and the local times between which it may start."""

    earliest_s: float
    latest_s: float
    minutes: float


@dataclass(frozen=True, kw_only=True)
class FleetEntry:
    """One [[vehicles]] table: identical vehicles at a depot. A limit of None does not apply."""

    id: str
    count: int
    depot: str
    capacity: float
    fixed_cost: float
    cost_per_hour: float
    cost_per_km: float
    cost_per_driving_hour: float
    skills: tuple[str, ...]
    height_m: float
    weight_t: float
    length_m: float
    width_m: float
    axle_load_t: float
    end_depot: str
    """Empty if they end at their last stop."""
    shift_s: tuple[float, float]
    """Within their depots' hours."""
    capacities: Loads
    compartments: Mapping[str, Loads]
    max_duration_min: float | None
    max_stops: int | None
    max_km: float | None
    max_trips: float | None
    """None allows one trip in a plan, and a return for new goods in a revision."""
    reload_at: tuple[str, ...]
    reload_min: float
    breaks: tuple[TimedBreak, ...]
    """In order."""
    driver_hours: DriverHours | None
    overtime_after_min: float | None
    overtime_cost_per_hour: float | None
    cooling_cost_per_hour: float
    cost_per_min_doors_open: float
    interchangeable_stock: bool
    line: int | None = None
    """Where it stands in the fleet's text."""

    @property
    def size(self) -> VehicleSize:
        """Their size. A truck's width and axle load default to low estimates."""
        size = VehicleSize(
            self.height_m, self.weight_t, self.length_m, self.width_m, self.axle_load_t
        )
        if not size.is_truck:
            return size
        axles = 2 + bisect_left(_MAX_WEIGHT_BY_AXLES_T, self.weight_t)
        return size._replace(
            width_m=self.width_m or _MIN_TRUCK_WIDTH_M,
            axle_load_t=self.axle_load_t or self.weight_t / axles,
        )

    @property
    def names(self) -> list[str]:
        """The vehicles' names, such as van-1."""
        return [f"{self.id}-{number}" for number in range(1, self.count + 1)]


@dataclass(frozen=True)
class Fleet:
    """A validated fleet, with the TOML text that a run stores."""

    depots: tuple[Depot, ...]
    vehicles: tuple[FleetEntry, ...]
    products: Mapping[str, Product]
    text: str
    parking_min: float = 0.0
    max_walk_m: float | None = None
    walk_kmh: float = 4.0
    cost_per_min_late: float = 0.0
    max_late_min: float | None = None
    split_orders: bool = False
    even_days: str | None = None
    """Either "hours" or "stops"."""
    source: Source = field(default=Source("the fleet"), compare=False)

    @property
    def walk_limit_m(self) -> float:
        """The longest walk from a vehicle to a door."""
        return self.max_walk_m or _DEFAULT_MAX_WALK_M

    def product(self, name: str) -> Product:
        """Return a product. An order that names none carries `default`, or the paper's goods."""
        return self.products[name] if name else self.products.get("default", Product())

    def depot(self, name: str) -> Depot:
        """Return a depot."""
        return next(depot for depot in self.depots if depot.id == name)

    def entry(self, type_id: str) -> FleetEntry:
        """Return the entry of a vehicle type."""
        return next(entry for entry in self.vehicles if entry.id == type_id)

    def type_of(self, name: str) -> FleetEntry | None:
        """Return the entry for a type's id or a vehicle's name, or None if it is neither."""
        by_id = {vehicles.id: vehicles for vehicles in self.vehicles}
        type_id, _, number = name.rpartition("-")
        is_one = type_id in by_id and number.isdecimal() and name in by_id[type_id].names
        return by_id.get(name) or (by_id[type_id] if is_one else None)

    @property
    def dimensions(self) -> list[str]:
        """The load dimensions besides demand."""
        limits = (each for v in self.vehicles for each in (v.capacities, *v.compartments.values()))
        return sorted({name for each in limits for name in each} - {DEMAND})

    @property
    def hours_s(self) -> tuple[float, float]:
        """From the first shift's start to the last one's end."""
        starts, ends = zip(*(v.shift_s for v in self.vehicles if v.count), strict=True)
        return min(starts), max(ends)
