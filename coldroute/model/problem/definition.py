"""The routing problem: orders, vehicle types and a pair table.

A city's problem and the MPMOACS paper's are in hours and kilometres. Other benchmark instances keep
the units of their files.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

from coldroute.model.problem.driver_rules import Break, DriverHours, FairShare
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.spans import TOLERANCE, Span, window_at

DEMAND = "demand"

Loads = Mapping[str, float]
"""Amounts by name: DEMAND, another dimension, a compartment, or a dimension in a compartment."""


@dataclass(frozen=True)
class Product:
    """What a unit of demand is worth, and how fast it spoils with the doors closed and open."""

    value: float = 1.0
    decay_per_hour: float = 0.002
    decay_per_hour_open: float = 0.003
    max_aboard: float = math.inf
    compartment: str = ""


class ProductLine(NamedTuple):
    """One product of an order."""

    demand: float
    product: Product


class Ageing(NamedTuple):
    """When some goods were loaded, and how long the doors have stood open on them since."""

    loaded_at: float
    doors_open: float = 0.0


@dataclass(frozen=True)
class Order:
    """One delivery or pickup. Its window, `earliest` to `latest`, bounds the start of service."""

    id: str
    place: int
    demand: float
    earliest: float
    latest: float
    service: float = 0.0
    product: Product = field(default_factory=Product)
    skills: frozenset[str] = frozenset()
    lines: tuple[ProductLine, ...] = ()
    """In place of `product`, if there are several. Their demands add up to the order's."""
    loads: Loads = field(default_factory=dict)
    """Its amounts in each dimension and compartment, apart from its demand."""
    returns: Loads = field(default_factory=dict)
    gaps: tuple[tuple[float, float], ...] = ()
    """Spans in which service may not start, ascending. They cut the window into several."""
    release: float = -math.inf
    """Its goods cannot leave a depot before this."""
    parking: float = 0.0
    walk: float = 0.0
    """The time from the vehicle to the door. `service` starts at the vehicle, and has it twice."""
    priority: int = 0
    is_optional: bool = False
    fee: float = math.inf
    """What leaving it out costs, such as a courier's fee. At infinity it is served if it can be."""
    pinned_to: str = ""
    """A vehicle's name, or a type's id."""
    aboard: Ageing | None = None
    """Set if its goods are already on the vehicle that it is pinned to."""
    pickup: str = ""
    """The id of the order at which its goods are collected, if they are not at a depot."""
    drop_off: str = ""
    """For such a pickup, the id of the order that it collects for. Both have the same loads."""
    depots: frozenset[str] = frozenset()
    """The ids of the depots that have its goods. Empty if all have."""
    due: float = math.inf
    late_cost_per_hour: float = 0.0
    """Service after `due` is late, and costs this much. `latest` is the hard bound."""
    prize: int | None = None
    """What serving it is worth, in place of its rank."""

    @property
    def partner(self) -> str:
        """The id of the other order of its pair, or "" if it has none."""
        return self.pickup or self.drop_off

    @property
    def has_fee(self) -> bool:
        """Whether it may be left out at a price."""
        return self.fee < math.inf

    @property
    def goods(self) -> tuple[ProductLine, ...]:
        """Its lines, of which there is at least one."""
        return self.lines or (ProductLine(self.demand, self.product),)

    @property
    def all_loads(self) -> Loads:
        """Its loads, with its demand."""
        return {DEMAND: self.demand, **self.loads}

    @property
    def depot_loads(self) -> Loads:
        """What is loaded for it at a depot."""
        return {} if self.partner else self.all_loads

    @property
    def collected(self) -> Loads:
        """What a visit adds to the vehicle's load, apart from unloading `depot_loads`."""
        sign = bool(self.drop_off) - bool(self.pickup)
        names = {*self.all_loads, *self.returns}
        return {n: self.returns.get(n, 0.0) + sign * self.all_loads.get(n, 0.0) for n in names}

    @property
    def max_aboard(self) -> float:
        """The shortest of its products' caps on time aboard, less the walk."""
        return min(line.product.max_aboard for line in self.goods) - self.walk

    @property
    def windows(self) -> list[Span]:
        """The spans in which its service may start."""
        times = [self.earliest, *(time for gap in self.gaps for time in gap), self.latest]
        return list(zip(times[::2], times[1::2], strict=True))

    def with_windows(self, windows: Sequence[Span]) -> Self:
        """Return it with other windows, of which there must be at least one."""
        gaps = tuple((before[1], after[0]) for before, after in pairwise(windows))
        return replace(self, earliest=windows[0][0], latest=windows[-1][1], gaps=gaps)

    def peak_load(self, load: str) -> float:
        """Return the larger of what it delivers and what it returns, in one dimension."""
        return max(self.all_loads.get(load, 0.0), self.returns.get(load, 0.0))

    def window_at(self, time: float) -> Span:
        """Return the first window that has not ended by some time, or else the last."""
        return window_at(self.earliest, self.gaps, self.latest, time)

    def time_late(self, start: float) -> float:
        """Return how long after its window, soft or hard, a service would start."""
        return max(start - min(self.due, self.latest), 0.0)

    def is_stocked_at(self, depot: str) -> bool:
        """Return whether a depot has its goods."""
        return not self.depots or depot in self.depots


class ReloadDepot(NamedTuple):
    """A depot where vehicles may reload. They must arrive by `closes`."""

    id: str
    place: int
    opens: float
    closes: float


@dataclass(frozen=True)
class UnderWay:
    """The state in which the frozen part of its day leaves a vehicle, for rescheduling."""

    stock: Ageing | None = None
    """Set if any order can be served from what it carries. Otherwise only those aboard can."""
    delivered: Loads = field(default_factory=dict)
    collected: Loads = field(default_factory=dict)
    """Both are since it was last loaded."""
    is_parked: bool = False
    """Whether it stands at an order's address."""
    time_at_depot: float = 0.0
    """How long it has stood at a depot, which counts towards reloading there."""
    breaks_done: frozenset[int] = frozenset()
    """The indices of its type's `breaks` that it no longer owes."""
    driving_since_break: float = 0.0
    work_since_break: float = 0.0


@dataclass(frozen=True)
class VehicleType:
    """Identical vehicles, which may leave `start` at `opens` and must reach `end` by `closes`."""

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
    names: tuple[str, ...] = ()
    """Its vehicles' names, where they are not simply the id and 1, 2, 3."""
    capacities: Loads = field(default_factory=dict)
    """Apart from `capacity`. A load that is not named here has no limit."""
    max_duration: float = math.inf
    max_stops: float = math.inf
    max_km: float = math.inf
    max_reloads: float = 0
    reload_depots: tuple[int, ...] = ()
    """Where it may reload, as indices into the problem's `reload_depots`."""
    reload_time: float = 0.0
    depot: str = ""
    """The id of the depot whose goods it leaves with."""
    breaks: tuple[Break, ...] = ()
    """Those that have clock windows, in order."""
    max_duration_after_breaks: float = math.inf
    """For a route that leaves when all those windows are over."""
    driver_hours: DriverHours | None = None
    max_driving: float = math.inf
    overtime_after: float = math.inf
    overtime_premium: float = 0.0
    """What each hour of a route beyond `overtime_after` costs on top of `cost_per_hour`."""
    cooling_cost_per_hour: float = 0.0
    door_cost_per_hour: float = 0.0
    fair_share: FairShare | None = None
    under_way: UnderWay | None = None
    """Set for one vehicle that has left already. It drives on at `opens`."""

    @property
    def all_capacities(self) -> Loads:
        """Its capacities, with that for demand."""
        return {DEMAND: self.capacity, **self.capacities}

    @property
    def all_names(self) -> tuple[str, ...]:
        """Each of its vehicles' names."""
        return self.names or tuple(f"{self.id}-{number}" for number in range(1, self.count + 1))

    @property
    def owed_breaks(self) -> dict[int, Break]:
        """Its `breaks` by index, without those that are done."""
        done = self.under_way.breaks_done if self.under_way else frozenset()
        return {number: each for number, each in enumerate(self.breaks) if number not in done}

    def may_take(self, order: Order) -> bool:
        """Return whether an order is free, or pinned to this type or to its only vehicle."""
        return order.pinned_to in ("", self.id) or (order.pinned_to,) == self.names

    def could_carry(self, order: Order) -> bool:
        """Return whether an order may ride on it, and would fit if it were empty."""
        return self.may_take(order) and not self.overloads(order)

    def overloads(self, order: Order) -> list[str]:
        """Name the dimensions in which an order alone exceeds its capacity."""
        limits = self.all_capacities.items()
        return [name for name, most in limits if order.peak_load(name) > most + TOLERANCE]


@dataclass(frozen=True)
class ReschedulingTerms:
    """Makes deadlines soft, and sets a search's prices for lateness and for changes."""

    leeway: float
    """How far any one deadline may be missed."""
    late_cost: float = 0.0
    change_cost: float = 0.0
    """Both are in units of crew cost."""
    old_positions: Mapping[str, tuple[int, str]] = field(default_factory=dict)
    """For each order's id: its vehicle type in the old plan, and the order that it followed."""


@dataclass(frozen=True)
class Problem:
    """Everything that a solver or the checker needs."""

    orders: tuple[Order, ...]
    vehicle_types: tuple[VehicleType, ...]
    table: PairTable
    free_departure: bool = False
    """Whether each route chooses its departure, or leaves as soon as it may."""
    in_hours: bool = True
    reload_depots: tuple[ReloadDepot, ...] = ()
    rescheduling: ReschedulingTerms | None = None
    has_own_costs: bool = False
    """Whether a benchmark instance's file gave its fixed costs or its costs for a length."""
    waits_before_parking: bool = False
    """Whether windows bound the start of parking, which a vehicle does not need where it starts."""

    @cached_property
    def _index_by_id(self) -> dict[str, int]:
        return {order.id: index for index, order in enumerate(self.orders)}

    def with_partner(self, stop: int) -> tuple[int, ...]:
        """Return a stop and its partner, if the problem has one for it, the pickup first."""
        order = self.orders[stop]
        if not order.partner or (partner := self._index_by_id.get(order.partner)) is None:
            return (stop,)
        return (partner, stop) if order.pickup else (stop, partner)

    def vehicle_numbers(self) -> list[list[int]]:
        """Return the numbers that a benchmark instance gives each type's vehicles, from 1."""
        return [[*map(int, v.names)] or [*range(1, v.count + 1)] for v in self.vehicle_types]

    def describe_span(self, span: float) -> str:
        """Format a length of time for a message."""
        if not self.in_hours:
            return f"{span:.6g}"
        return f"{span * 60:.1f} min" if span * 60 >= 1 else f"{span * 3600:.2g} s"
