"""A city's day, planned: the inputs, the settings and the whole front, on the local clock."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from coldroute.errors import InputError
from coldroute.model.deliveries import Delivery
from coldroute.model.geometry import from_wkb
from coldroute.model.plan import Objectives, total
from coldroute.model.search import Effort, Search


@dataclass(frozen=True, kw_only=True)
class TimedStop:
    """One served order."""

    order_id: str
    loaded_at: dt.datetime
    arrival: dt.datetime
    service_start: dt.datetime
    departure: dt.datetime
    quality_loss: float
    arrival_p10: dt.datetime | None = None
    arrival_p90: dt.datetime | None = None
    """Eight arrivals in ten fall between the two. These and the chance are None at speed limits."""
    on_time_probability: float | None = None
    late_s: float = 0.0
    """How long after its window the service starts. Only a revision can be late."""


@dataclass(frozen=True, kw_only=True)
class TimedPause:
    """A "reload" at a depot, the driver's "break", or in a revision a "wait" at a depot."""

    kind: str
    after: int
    """How many of the route's stops come before it."""
    start: dt.datetime
    end: dt.datetime
    lon: float
    lat: float
    depot: str = ""


@dataclass(frozen=True, kw_only=True)
class TimedRoute:
    """One vehicle's day."""

    vehicle_type: str
    depot: str
    departure: dt.datetime
    return_time: dt.datetime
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

    @property
    def line(self) -> list[tuple[float, float]]:
        """The whole route as (lon, lat) points. There are always at least two."""
        points = np.concatenate([from_wkb(leg) for leg in self.legs_wkb]).round(7)
        moved = np.concatenate([[True], np.diff(points, axis=0).any(axis=1)])
        moved[-1] |= moved.sum() == 1
        return [(lon, lat) for lon, lat in points[moved].tolist()]


@dataclass(frozen=True, kw_only=True)
class Unassigned:
    """An order that a plan leaves out, with a `code` for programs and a `reason` for people."""

    order_id: str
    code: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class TimedPlan:
    """One plan of a front."""

    number: int
    routes: Mapping[str, TimedRoute]
    """By vehicle name."""
    unassigned: tuple[Unassigned, ...]

    @property
    def objectives(self) -> Objectives:
        """The sum over the routes."""
        return total(route.objectives for route in self.routes.values())


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """The plan that a search started from, as it would run on the same day."""

    source: str
    objectives: Objectives
    vehicles: int
    served: int
    violations: int
    """How many rules it breaks. Its costs are those of driving it regardless."""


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
    history: tuple[str, ...] = field(default=(), repr=False)
    """Every event of the day so far, as JSON."""


@dataclass(frozen=True, kw_only=True)
class Run:
    """One call of `plan` or `reschedule`. It needs neither roads nor speeds to be exported."""

    id: int
    created_at: dt.datetime
    date: dt.date
    timezone: str
    orders_file: str
    orders: Mapping[str, Delivery] = field(repr=False)
    fleet_toml: str = field(repr=False)
    prefer: Objectives
    search: Search
    effort: Effort
    fitted_at: dt.datetime | None
    """When its speeds were fitted, or None if it ran on speed limits or captures alone."""
    note: str
    """What every output must say about the data, such as that it is simulated."""
    front: tuple[TimedPlan, ...] = field(repr=False)
    """Numbered from 1, by weighted sum. Plan 1 is the one put forward."""
    on_time: float | None = None
    """The chance of being on time that every stop was held to. A revision only aims for it."""
    has_roads: bool = True
    """False if it was planned from captures alone."""
    revision: Revision | None = None
    """None for a day's first plan. A revision's front holds one plan."""
    baseline: Baseline | None = None

    @property
    def speeds(self) -> str:
        """Where its speeds came from: "fitted", "speed limits" or "captured"."""
        if not self.has_roads:
            return "captured"
        return "fitted" if self.fitted_at else "speed limits"

    def plan(self, number: int = 1) -> TimedPlan:
        """Return a plan of the front by its number."""
        if not 1 <= number <= len(self.front):
            raise InputError(f"Run {self.id} has no plan {number}. Give 1 to {len(self.front)}.")
        return self.front[number - 1]


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    """One line about a stored run and its first plan."""

    id: int
    created_at: dt.datetime
    date: dt.date
    orders_file: str
    algorithm: str
    plans: int
    orders: int
    unassigned: int
    vehicles: int
    objectives: Objectives
    note: str
    revises: int | None = None
