"""A city's orders and fleet as the user gave them: on the map and on the wall clock."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from coldroute.model.problem import DEMAND, Loads, Product
from coldroute.model.roads import VehicleSize

Window = tuple[float | None, float | None]


@dataclass(frozen=True, kw_only=True)
class OrderLine:
    """One product of an order. `loads` are its further dimensions, such as pallets."""

    product: str
    demand: float
    loads: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """One order of a file. Times are seconds from 00:00, and go past a day for the next."""

    id: str
    lon: float
    lat: float
    demand: float
    line: int = 0
    name: str = ""
    window_start_s: float | None = None
    window_end_s: float | None = None
    service_min: float = 0.0
    product: str = ""
    skills: tuple[str, ...] = ()
    other_columns: Mapping[str, str] = field(default_factory=dict)
    lines: tuple[OrderLine, ...] = ()
    """Its products, if it has several. `demand` and `loads` are then their sums."""
    loads: Mapping[str, float] = field(default_factory=dict)
    returns: Mapping[str, float] = field(default_factory=dict)
    """What is collected, by dimension. The first dimension is called "demand"."""
    more_windows_s: tuple[tuple[float, float], ...] = ()
    release_s: float | None = None
    parking_min: float | None = None
    priority: int = 0
    optional: bool = False
    pinned_to: str = ""

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> Self:
        """Undo `asdict` and a trip through JSON. An older record lacks some fields."""
        tuples = {
            "skills": tuple(record["skills"]),
            "lines": tuple(OrderLine(**line) for line in record.get("lines", ())),
            "more_windows_s": tuple(map(tuple, record.get("more_windows_s", ()))),
        }
        return cls(**{**record, **tuples})

    @property
    def goods(self) -> tuple[OrderLine, ...]:
        """Its lines, of which there is at least one."""
        return self.lines or (
            OrderLine(product=self.product, demand=self.demand, loads=self.loads),
        )

    @property
    def windows_s(self) -> tuple[Window, ...]:
        """All its windows, of which there is at least one. None is an open end."""
        return (self.window_start_s, self.window_end_s), *self.more_windows_s


@dataclass(frozen=True, kw_only=True)
class Depot:
    """Where vehicles load and return."""

    id: str
    lon: float
    lat: float
    open_s: float
    close_s: float


@dataclass(frozen=True, kw_only=True)
class Vehicles:
    """Some like vehicles at one depot. A limit that is None does not apply."""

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
    """None is one trip in a plan, and a return for new goods in a revision."""
    reload_at: tuple[str, ...]
    reload_min: float
    break_min: float
    break_s: tuple[float, float] | None
    """When the break may start."""
    interchangeable_stock: bool

    @property
    def size(self) -> VehicleSize:
        """What closes roads to them."""
        return VehicleSize(self.height_m, self.weight_t, self.length_m)

    @property
    def names(self) -> list[str]:
        """Each one's name."""
        return [f"{self.id}-{number}" for number in range(1, self.count + 1)]


@dataclass(frozen=True)
class Fleet:
    """A fleet file, with its text."""

    depots: tuple[Depot, ...]
    vehicles: tuple[Vehicles, ...]
    products: Mapping[str, Product]
    text: str
    parking_min: float = 0.0

    def product(self, name: str) -> Product:
        """Return a product. An order that names none carries `default`, or the paper's goods."""
        return self.products[name] if name else self.products.get("default", Product())

    def depot(self, name: str) -> Depot:
        """Return a depot."""
        return next(depot for depot in self.depots if depot.id == name)

    def type_of(self, name: str) -> Vehicles | None:
        """Return the type that has this id, or a vehicle of this name."""
        by_id = {vehicles.id: vehicles for vehicles in self.vehicles}
        kind, _, number = name.rpartition("-")
        is_one = kind in by_id and number.isdecimal() and name in by_id[kind].names
        return by_id.get(name) or (by_id[kind] if is_one else None)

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
