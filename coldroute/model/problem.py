"""What a solver is asked: orders, vehicle types and a pair table.

A city's problem and the MPMOACS paper's are in hours and kilometres. Other benchmark instances
keep the units of their files.
"""

from dataclasses import dataclass, field

from coldroute.model.table import PairTable


@dataclass(frozen=True)
class Product:
    """What a unit of demand is worth, and how fast it spoils with the doors closed and open."""

    value: float = 1.0
    decay_per_hour: float = 0.002
    decay_per_hour_open: float = 0.003


@dataclass(frozen=True)
class Order:
    """One delivery. Its window, `earliest` to `latest`, bounds the start of service."""

    id: str
    place: int
    demand: float
    earliest: float
    latest: float
    service: float = 0.0
    product: Product = field(default_factory=Product)
    skills: frozenset[str] = frozenset()


@dataclass(frozen=True)
class VehicleType:
    """Like vehicles, which may leave `start` at `opens` and must reach `end` by `closes`."""

    id: str
    count: int
    capacity: float
    opens: float
    closes: float
    start: int = 0
    end: int = 0
    fixed_cost: float = 100.0
    cost_per_hour: float = 1.0
    cost_per_km: float = 1.0
    cost_per_driving_hour: float = 1.0
    skills: frozenset[str] = frozenset()
    first_row: int = 0
    """Where its rows of the table start. Types that may use different roads have their own."""
    out_of_reach: frozenset[str] = frozenset()
    """The orders that its roads do not lead to."""


@dataclass(frozen=True)
class Problem:
    """Everything that a solver or the checker needs."""

    orders: tuple[Order, ...]
    vehicle_types: tuple[VehicleType, ...]
    table: PairTable
    free_departure: bool = False
    """Whether each route chooses its departure, or leaves when its depot opens."""
    in_hours: bool = True

    def describe_span(self, span: float) -> str:
        """Put a length of time into words for a message."""
        if not self.in_hours:
            return f"{span:.6g}"
        return f"{span * 60:.1f} min" if span * 60 >= 1 else f"{span * 3600:.2g} s"
