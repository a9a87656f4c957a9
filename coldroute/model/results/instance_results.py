"""The results of `solve` and `simulate` for a benchmark instance, in its own units."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from coldroute.model.inputs.search_settings import Effort
from coldroute.model.results.short_repr import short_repr


@dataclass(frozen=True, kw_only=True)
class SolvedRoute:
    """A route in the instance's own units, with customers numbered as in published solutions."""

    departure: float
    stops: tuple[int, ...]
    """A depot's number among them is a reload."""
    vehicle: int | None = None
    """Its number from 1, in a fleet whose vehicles are not all alike."""

    __repr__ = short_repr


@dataclass(frozen=True, kw_only=True)
class SolvedPlan:
    """One plan for an instance."""

    objectives: Mapping[str, float]
    """Its figures, named as is usual for the objective."""
    routes: tuple[SolvedRoute, ...]
    unassigned: tuple[int, ...]
    """The numbers of the customers that it leaves out."""
    forgone: tuple[int, ...] | None = None
    """Where prizes count, those of `unassigned` whose prizes are part of the cost."""

    __repr__ = short_repr


@dataclass(frozen=True, kw_only=True)
class Solved:
    """An instance's plans, best first, and the search that found them."""

    plans: tuple[SolvedPlan, ...]
    effort: Effort

    __repr__ = short_repr


@dataclass(frozen=True, kw_only=True)
class VroomSolved(Solved):
    """The one plan for a problem in VROOM's JSON. Its stops and vehicles have the problem's ids."""

    answer: Mapping[str, Any]
    """The same plan in VROOM's own format."""

    __repr__ = short_repr


@dataclass(frozen=True, kw_only=True)
class SimulatedRoute(SolvedRoute):
    """A route as it was driven."""

    set_off: tuple[float, ...]
    """For each stop, when the vehicle left for it."""
    set_off_home: float

    __repr__ = short_repr


@dataclass(frozen=True, kw_only=True)
class Simulated(Solved):
    """An instance's day. Its one plan is made of `SimulatedRoute`s."""

    known_at: Mapping[int, float]
    """When each customer was revealed."""

    __repr__ = short_repr
