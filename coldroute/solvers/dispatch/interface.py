"""The input and the output of a dispatcher at each decision."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from coldroute.model.problem.definition import Order, Problem
from coldroute.model.problem.dispatch import DispatchSettings
from coldroute.model.problem.plan import Objectives, Plan
from coldroute.solvers.dispatch.slice_budget import SliceBudget


class KnownOrder(NamedTuple):
    """An order that has arrived, served or not."""

    order: Order
    known_at: float


class VehicleHistory(NamedTuple):
    """The history of a vehicle that has left its depot and can still take orders."""

    departure: float
    doors_open: float
    fixed_cost: float
    last_stop: int
    """An index of `Situation.known`."""


@dataclass(frozen=True, kw_only=True)
class Situation:
    """All that is known at one decision, and nothing else.

    Orders and places are numbered as they become known, so a number keeps its meaning all day.
    """

    settings: DispatchSettings
    weights: Objectives
    now: float
    until: float
    """The next decision, or infinity."""
    known: tuple[KnownOrder, ...]
    first_new: int
    """From this index on, `known` has arrived since the dispatcher was last asked."""
    problem: Problem
    """The orders that are still open. Each vehicle under way is a type of its own, ahead of the
    depots' types. It drives home even if it gets no orders, so its fixed cost takes that back."""
    numbers: tuple[int, ...]
    """The index in `known` of each open order."""
    under_way: tuple[VehicleHistory, ...]
    plan: Plan
    """What is left of the last decision. New orders are among its unassigned ones."""


@dataclass(frozen=True)
class Decision:
    """A plan for the open orders. Those that it leaves out are offered again next time."""

    plan: Plan
    not_before: Mapping[int, float] = field(default_factory=dict)
    """For some orders, the time until which their vehicle waits where it is."""


class Dispatcher(Protocol):
    """A dispatching method. One object serves one day, and may keep state between decisions."""

    def decide(self, situation: Situation, budget: SliceBudget) -> Decision:
        """Plan the open orders, of which there is at least one."""


@dataclass(frozen=True)
class DispatcherSetup:
    """The argument of every dispatcher's constructor."""

    seed: int = 0
    threads: int = 1
    without: frozenset[str] = frozenset()
    """The parts of its method to leave out."""
