"""The result of planning a city's day: its inputs, its settings and its front, in local time."""

import datetime as dt
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from coldroute.errors import InputError
from coldroute.model.geometry import from_wkb
from coldroute.model.inputs.deliveries import Delivery
from coldroute.model.inputs.search_settings import Effort, Search
from coldroute.model.problem.plan import EARLY_BREAK, Objectives, total
from coldroute.model.results.short_repr import short_repr
from coldroute.model.results.shortlist import ShortlistEntry, shortlist

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame

LONG_WALK_M = 100.0
"""A walk that is longer than this is warned of, and stands out on the map."""


@dataclass(frozen=True, kw_only=True)
class TimedStop:
    """One served order."""

    order_id: str
    loaded_at: dt.datetime
    """When its goods left a depot or their pickup, and began to age."""
    arrival: dt.datetime
    service_start: dt.datetime
    departure: dt.datetime
    quality_loss: float
    """The value that its goods lose on the way."""
    arrival_p10: dt.datetime | None = None
    """One arrival in ten is earlier. It is None at speed limits, as are the next two."""
    arrival_p90: dt.datetime | None = None
    """One arrival in ten is later."""
    on_time_probability: float | None = None
    """The probability that its service starts within its window."""
    late_s: float = 0.0
    """How long after its window the service starts. That takes a soft window, or a revision."""
    walk_m: float | None = None
    """The straight line from where the vehicle stops to the address. None without roads."""
    walk_s: float = 0.0
    """The time allowed for that walk before `service_start`, and again before `departure`."""

    __repr__ = short_repr


@dataclass(frozen=True, kw_only=True)
class TimedPause:
    """A "reload" at a depot, the driver's "break", or in a revision a "wait" at a depot.

    A break may lie within a reload, or between the arrival at a stop and the start of its service.
    """

    kind: str
    after: int
    """How many of the route's stops come before it."""
    start: dt.datetime
    end: dt.datetime
    lon: float
    lat: float
    depot: str = ""
    """Where it happens, or empty for a break."""
    window: int = 0
    """Which of its type's breaks with a clock window it is, from 1. Otherwise 0."""

    __repr__ = short_repr


@dataclass(frozen=True, kw_only=True)
class TimedRoute:
    """One vehicle's day."""

    vehicle_type: str
    depot: str
    """Where it starts."""
    departure: dt.datetime
    return_time: dt.datetime
    """When it ends, at its end depot or its last stop."""
    distance_m: float
    objectives: Objectives
    stops: tuple[TimedStop, ...]
    legs_wkb: tuple[bytes, ...] = field(repr=False)
    """A WKB LineString for the way to each stop, and one for the way back."""
    drawn: str = "roads"
    """How the legs are drawn: along the "roads", or "straight" in a city that has none."""
    captured_legs: int = 0
    """How many of the legs are timed by their own captures."""
    pauses: tuple[TimedPause, ...] = ()
    """In order of time. The way to a stop that follows a reload passes through the depot."""
    end_depot: str = ""
    """Where it ends, or empty if that is at its last stop or at a breakdown."""

    __repr__ = short_repr

    @property
    def line(self) -> list[tuple[float, float]]:
        """The whole route as (lon, lat) points. There are always at least two."""
        points = np.concatenate([from_wkb(leg) for leg in self.legs_wkb]).round(7)
        moved = np.concatenate([[True], np.diff(points, axis=0).any(axis=1)])
        moved[-1] |= moved.sum() == 1
        return [(lon, lat) for lon, lat in points[moved].tolist()]


def in_order_of_time(pauses: Iterable[TimedPause]) -> tuple[TimedPause, ...]:
    """Sort a route's pauses by their start, and then by their end."""
    return tuple(sorted(pauses, key=lambda p: (p.after, p.start.timestamp(), p.end.timestamp())))


def planned_breaks(route: TimedRoute) -> tuple[tuple[int, int], ...]:
    """Return a route's breaks as a `Route` has them, without those that fall due by themselves."""
    spans = {n: (stop.arrival, stop.service_start) for n, stop in enumerate(route.stops)}
    spans |= {p.after: (p.start, p.end) for p in route.pauses if p.kind == "reload"}
    planned = []
    for pause in (pause for pause in route.pauses if pause.kind == "break"):
        arrival, start = spans.get(pause.after, (pause.end, pause.end))
        if pause.window or arrival <= pause.start < start:
            planned.append((pause.after, pause.window - 1 if pause.window else EARLY_BREAK))
    return tuple(planned)


@dataclass(frozen=True, kw_only=True)
class Unassigned:
    """An order that a plan leaves out, with a `code` for programs and a `reason` for people."""

    order_id: str
    code: str
    reason: str
    fee: float = 0.0
    """Its `unassigned_cost`, which counts as transport cost."""


@dataclass(frozen=True, kw_only=True)
class TimedPlan:
    """One plan of a front."""

    number: int
    """Its place in the front, from 1."""
    routes: Mapping[str, TimedRoute]
    """By vehicle name."""
    unassigned: tuple[Unassigned, ...]
    _run: ClassVar["Run | None"] = None
    """Its run without the front, which `Run` sets on each plan. It is no field, so `asdict` and
    `==` ignore it."""

    @property
    def objectives(self) -> Objectives:
        """The sum over the routes, with `fees` added to the transport cost."""
        routes = total(route.objectives for route in self.routes.values())
        return routes._replace(transport_cost=routes.transport_cost + self.fees)

    @property
    def fees(self) -> float:
        """What its unassigned orders cost."""
        return sum((order.fee for order in self.unassigned), 0.0)

    def to_geodataframe(self, layer: str = "stops") -> "GeoDataFrame":
        """Return one layer of the plan in WGS 84, with the columns of its GeoJSON file.

        Times are in the city's zone. Further columns of the orders stay text.

        Args:
            layer: "stops", "routes", "legs" or "unassigned".
        """
        from coldroute.model.results.frames import layer_frame

        if self._run is None:
            raise InputError(
                "This plan belongs to no run, so its orders are unknown. Put it into one, "
                "as in: dataclasses.replace(run, front=(plan,)).plan()"
            )
        return layer_frame(self._run, self, layer)

    def __repr__(self) -> str:
        served = sum(len(route.stops) for route in self.routes.values())
        costs = ", ".join(f"{name}={cost:.1f}" for name, cost in self.objectives._asdict().items())
        counts = f"vehicles={len(self.routes)}, served={served}, unassigned={len(self.unassigned)}"
        return f"<TimedPlan {self.number}: {counts}, {costs}>"

    def _repr_html_(self) -> str | None:
        from coldroute.model.results.notebook import plan_html

        return plan_html(self._run, self) if self._run else None


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """The plan that a search started from, as it would run on the same day."""

    source: str
    """The run, folder or table that it came from."""
    objectives: Objectives
    vehicles: int
    served: int
    violations: int
    """How many rules it breaks. Its costs are those of driving it regardless."""

    __repr__ = short_repr


@dataclass(frozen=True, kw_only=True)
class EvenDays:
    """How even a plan's days are, beside the usual plan that the search found first."""

    by: str
    """The unit of the next four: "hours" or "stops"."""
    shortest: float
    longest: float
    usual_shortest: float
    usual_longest: float
    extra_cost: float
    """The sum of its objectives, less the usual plan's."""

    def describe(self) -> str:
        """Return a sentence on it."""
        days = self.shortest, self.longest, self.usual_shortest, self.usual_longest
        least, most, usual_least, usual_most = (f"{round(each, 1):g}" for each in days)
        return (
            f"Even days: {least} to {most} {self.by}, in place of {usual_least} to {usual_most}. "
            f"That {'saves' if self.extra_cost < 0 else 'costs'} {abs(self.extra_cost):,.2f}."
        )


@dataclass(frozen=True, kw_only=True)
class Change:
    """One difference that a revision makes to a driver's day.

    Its `kind` is "added", "removed", "reordered" or "retimed".
    """

    vehicle: str
    kind: str
    message: str
    order_id: str = ""


@dataclass(frozen=True, kw_only=True)
class Revision:
    """How a run follows from an earlier one."""

    revises: int
    """The id of the run before it."""
    number: int
    """1 for the first revision of a plan."""
    at: dt.datetime
    """The time of its latest event. The day before that is frozen."""
    events: tuple[str, ...]
    """A sentence for each event that is new in it."""
    changes: tuple[Change, ...]
    """What differs from the plan before it, for each driver."""
    history: tuple[str, ...] = field(default=(), repr=False)
    """Every event of the day so far, as JSON."""

    __repr__ = short_repr


@dataclass(frozen=True, kw_only=True)
class Run:
    """The result of one call of `plan` or `reschedule`. It holds all that its exports need."""

    id: int
    """Its number in the database, or 0 if it is not stored."""
    created_at: dt.datetime
    date: dt.date
    """The day that it plans."""
    timezone: str
    orders_file: str
    """The name of the orders' file, or "orders" if they were passed as a value."""
    orders: Mapping[str, Delivery] = field(repr=False)
    """Every order, served or not, by its id."""
    fleet_toml: str = field(repr=False)
    """The fleet, as the text of a fleet file."""
    prefer: Objectives
    """The weights that rank its front."""
    search: Search
    """The search settings that were asked for."""
    effort: Effort
    """What the search did."""
    fitted_at: dt.datetime | None
    """When its speeds were fitted, or None if it ran on speed limits or captures alone."""
    note: str
    """What every output must say about the data, such as that it is simulated."""
    front: tuple[TimedPlan, ...] = field(repr=False)
    """Numbered from 1, by weighted sum. Plan 1 is the recommended one."""
    on_time: float | None = None
    """The chance of being on time that every stop was held to. A revision only aims for it."""
    has_roads: bool = True
    """False if it was planned from captures alone."""
    revision: Revision | None = None
    """None for a day's first plan. A revision's front holds one plan."""
    baseline: Baseline | None = None
    """The plan that the search started from, if it was given one."""
    even_days: EvenDays | None = None
    """What even days cost, if the fleet asks for them. Its front then holds one plan."""

    def __post_init__(self) -> None:
        if self.front:
            day, plans = replace(self, front=()), tuple(map(copy, self.front))
            for plan in plans:
                object.__setattr__(plan, "_run", day)
            object.__setattr__(self, "front", plans)

    @property
    def speeds(self) -> str:
        """Where its speeds came from: "fitted", "speed limits" or "captured"."""
        if not self.has_roads:
            return "captured"
        return "fitted" if self.fitted_at else "speed limits"

    def plan(self, number: int = 1) -> TimedPlan:
        """Return a plan of the front.

        Args:
            number: From 1, which is the plan with the least weighted cost.
        """
        if not 1 <= number <= len(self.front):
            raise InputError(f"Run {self.id} has no plan {number}. Give 1 to {len(self.front)}.")
        return self.front[int(number) - 1]

    def shortlist(self) -> tuple[ShortlistEntry, ...]:
        """Return up to five plans that differ by enough to matter, the recommended one first."""
        return shortlist(
            {p.number: (p.objectives, len(p.routes), len(p.unassigned)) for p in self.front}
        )

    def to_dataframe(self) -> "DataFrame":
        """Return the front, with a row for each plan and the columns of `front.csv`."""
        from coldroute.model.results.frames import front_frame

        return front_frame(self)

    def __repr__(self) -> str:
        revision = f", revision={self.revision.number}" if self.revision else ""
        counts = f"orders={len(self.orders)}, plans={len(self.front)}"
        return f"<Run {self.id}: date={self.date}, {counts}{revision}>"

    def _repr_html_(self) -> str:
        from coldroute.model.results.notebook import run_html

        return run_html(self)


def run_of(plan: TimedPlan) -> Run | None:
    """Return the run that a plan came from, with that plan as its whole front."""
    return replace(plan._run, front=(plan,)) if plan._run else None


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    """One line about a stored run and its first plan."""

    id: int
    created_at: dt.datetime
    date: dt.date
    orders_file: str
    algorithm: str
    plans: int
    """The size of its front."""
    orders: int
    unassigned: int
    vehicles: int
    objectives: Objectives
    note: str
    revises: int | None = None
    """The id of the run that it revises, if it is a revision."""

    __repr__ = short_repr
