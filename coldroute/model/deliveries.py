"""A city's orders and fleet as the user gave them: on the map and on the wall clock."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from coldroute.model.problem import Product
from coldroute.model.roads import VehicleSize


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """One row of an order file. Times are seconds from 00:00, and go past a day for the next."""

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
    """Some like vehicles at one depot."""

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

    @property
    def size(self) -> VehicleSize:
        """What closes roads to them."""
        return VehicleSize(self.height_m, self.weight_t, self.length_m)


@dataclass(frozen=True)
class Fleet:
    """A fleet file, with its text."""

    depots: tuple[Depot, ...]
    vehicles: tuple[Vehicles, ...]
    products: Mapping[str, Product]
    text: str

    def product(self, name: str) -> Product:
        """Return a product. An order that names none carries `default`, or the paper's goods."""
        return self.products[name] if name else self.products.get("default", Product())
