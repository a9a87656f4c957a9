"""Imagines the orders that are still to come, and asks how much room a plan has for them."""

import math
from typing import NamedTuple

import numpy as np

from coldroute.jit import kernel, routine
from coldroute.model.arrays import Records
from coldroute.solvers.dispatch.interface import Situation
from coldroute.solvers.instance import Instance
from coldroute.solvers.solution import Solution
from coldroute.solvers.travel import arrive, leave_by, length_of, table_of

_SAMPLES = 300
_MISFIT = 5.0
"""An order that fits in no route counts as this many drives to it and back."""
_SAMPLE = np.dtype(
    [
        ("place", "i8"),
        *((name, "f8") for name in ("heard", "earliest", "latest", "service", "demand")),
    ]
)


class Forecast(NamedTuple):
    """Possible orders, each of which stands for `weight` real ones."""

    samples: Records
    weight: float

    @property
    def expected(self) -> float:
        """How many orders are expected."""
        return self.weight * len(self.samples)


def forecast(situation: Situation, random: np.random.Generator) -> Forecast:
    """Assume that the recent rate of orders falls steadily to nothing at the cut-off.

    A sample is like an order that came during the day, with as much notice, at any known place.
    """
    regime, known, now = situation.regime, situation.known, situation.now
    arrived = [one for one in known if one.known_at > regime.opens]
    if not arrived or now >= regime.cutoff or not regime.carries_stock:
        return Forecast(np.zeros(0, _SAMPLE), 0.0)
    step, elapsed = situation.until - now, now - regime.opens
    recent = min(max(elapsed / 2, step), elapsed)
    rate = sum(one.known_at > now - recent for one in arrived) / recent
    models = [(0, at, o.earliest, o.latest, o.service, o.demand) for o, at in arrived]
    samples = random.choice(np.array(models, _SAMPLE), _SAMPLES)
    samples["place"] = random.choice([one.order.place for one in known], _SAMPLES)
    known_at = random.triangular(now, now, regime.cutoff, _SAMPLES)
    samples["earliest"] += known_at - samples["heard"]
    samples["latest"] += known_at - samples["heard"]
    samples["heard"] = now + np.ceil((known_at - now) / step) * step
    is_in_the_day = np.maximum(samples["earliest"], samples["heard"]) < regime.ends
    return Forecast(samples[is_in_the_day], rate * (regime.cutoff - now) / 2 / _SAMPLES)


@kernel
def expected_length(
    instance: Instance, solution: Solution, under_way: int, ahead: Forecast
) -> float:
    """Return the length that the orders to come would add, if each were inserted on its own."""
    length, depot = instance.table.length, instance.nodes[instance.vehicles[0].end].place
    total = 0.0
    for index in range(len(ahead.samples)):
        place = ahead.samples[index].place
        least = _MISFIT * (length[depot, place] + length[place, depot])
        for route in range(len(instance.vehicles)):
            if route < under_way or solution.routes[route].size > 0:
                least = min(least, _least_detour(instance, solution, route, ahead.samples, index))
        total += least
    return total * ahead.weight


@routine
def _least_detour(
    instance: Instance, solution: Solution, route: int, samples: Records, index: int
) -> float:
    """Try the legs that the vehicle will not have set off on by the time that it hears."""
    vehicle, table, new = instance.vehicles[route], table_of(instance, route), samples[index]
    node, least = vehicle.start, math.inf
    if solution.routes[route].load + new.demand > vehicle.capacity:
        return least
    while node != vehicle.end:
        visit, origin = solution.visits[node], instance.nodes[node].place
        node, onward = visit.next, instance.nodes[visit.next]
        set_off = max(visit.earliest_leave, leave_by(table, origin, onward.place, onward.earliest))
        if instance.has_deadlines:
            leave = max(visit.earliest_leave, new.heard)
            start = max(arrive(table, origin, new.place, leave), new.earliest)
            if start > new.latest or (node != vehicle.end and set_off < new.heard):
                continue
            arrival = arrive(table, new.place, onward.place, start + new.service)
            if arrival > solution.visits[node].latest_start:
                continue
        detour = length_of(table, origin, new.place) + length_of(table, new.place, onward.place)
        least = min(least, detour - length_of(table, origin, onward.place))
    return least
