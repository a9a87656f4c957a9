"""The three benchmark models: each turns an instance into a day on which orders keep arriving."""

import math
from dataclasses import dataclass, replace

import numpy as np

from coldroute.argument_names import argument
from coldroute.errors import InputError, suggest
from coldroute.model.arrays import Floats
from coldroute.model.checker.dispatch import leftover_loss
from coldroute.model.checker.evaluation import Evaluation
from coldroute.model.problem.definition import Problem, Product
from coldroute.model.problem.dispatch import DispatchSettings, Scenario
from coldroute.model.problem.pair_table import PairTable
from coldroute.planning.benchmark_models.objectives import apply_objective

MODELS = ("dvrptw", "dccl", "dcvrp")
RULES = ("causal", "published")
ARRIVALS = ("uniform", "normal", "half-normal")

_VEHICLE_IN_DAYS = 100
"""In the DVRPTW a vehicle costs as much as this many days of driving, so that it comes first."""
_SCHEDULING_TIMES = {50: 0.3, 100: 0.5, 200: 1.0, math.inf: 1.5}
"""The BACS paper's T_sched, for up to so many orders."""
_LI_DAYS = {
    **{(560, 1200): (1296, 12), (600, 900): (1272, 13), (640, 1400): (1474, 12)},
    **{(720, 1500): (1651, 12), (760, 900): (1336, 9), (800, 1700): (1828, 12)},
    **{(840, 900): (1310, 8), (880, 1800): (2006, 12), (960, 2000): (2135, 11)},
    **{(1040, 2100): (2361, 12), (1120, 2300): (2358, 12), (1200, 2500): (2655, 11)},
}
"""The RACO paper's Table 1: from customers and capacity to the day and the service time."""


@dataclass(frozen=True)
class ScenarioOptions:
    """The benchmark model that turns an instance into a dispatch scenario, and its options."""

    name: str
    rules: str = "causal"
    slices: int | None = None
    """None means as many as in the model's paper."""
    rounding: str = "none"
    arrivals: str = "uniform"
    draw: int = 0
    """The seed for reveal times that the file does not give."""

    def __post_init__(self) -> None:
        for name, word, valid in (
            ("model", self.name, MODELS),
            ("rules", self.rules, RULES),
            ("arrivals", self.arrivals, ARRIVALS),
        ):
            if word not in valid:
                raise InputError(f"There is no {argument(name)} '{word}'. {suggest(word, valid)}")
        if self.rules == "published" and self.name != "dvrptw":
            raise InputError(
                f"{argument('rules', 'published')} is for {argument('model', 'dvrptw')} alone. "
                "Drop it."
            )
        if self.arrivals != "uniform" and self.name != "dcvrp":
            raise InputError(
                f"{argument('arrivals')} is for {argument('model', 'dcvrp')} alone. Drop it."
            )
        if self.draw < 0:
            raise InputError(f"{argument('draw')} is {self.draw}. Give 0 or more.")


def build_scenario(
    instance: Problem, reveal_times: tuple[float, ...] | None, model: ScenarioOptions, name: str
) -> Scenario:
    """Turn an instance into a scenario. `reveal_times` are those of its file, if it has any."""
    problem = apply_objective(instance, "distance", model.rounding)
    (fleet,) = problem.vehicle_types
    has_windows = any((o.earliest, o.latest) != (fleet.opens, fleet.closes) for o in problem.orders)
    if model.name == "dcvrp" and has_windows:
        raise InputError(
            f"{name}: dcvrp has no time windows. Use {argument('model', 'dvrptw')} or dccl."
        )
    if model.name != "dcvrp" and not fleet.opens < fleet.closes < math.inf:
        raise InputError(
            f"{name}: {model.name} needs the depot's hours. Use {argument('model', 'dcvrp')}."
        )
    random = np.random.default_rng(model.draw)
    if model.name == "dccl":
        scenario = _dccl(problem, reveal_times, random)
    elif model.name == "dcvrp":
        scenario = _dcvrp(problem, model.arrivals, random)
    elif reveal_times is None:
        raise InputError(
            f"{name}: dvrptw needs Solomon's format with an eighth column of reveal times. "
            f"Add it, or use {argument('model', 'dccl')}, which draws them."
        )
    else:
        scenario = _dvrptw(problem, reveal_times, model.rules == "causal")
    slices = model.slices or scenario.settings.slices
    return replace(scenario, settings=replace(scenario.settings, slices=slices))


def measure_day(scenario: Scenario, evaluation: Evaluation) -> dict[str, float]:
    """Return a day's figures. Where rejections have a price, the BACS paper's costs too."""
    schedules, settings = evaluation.schedules, scenario.settings
    figures = {
        "vehicles": len(schedules),
        "distance": sum(schedule.length for schedule in schedules),
        "last_return": max(
            (schedule.return_time for schedule in schedules), default=settings.opens
        ),
    }
    if not settings.rejection_cost:
        return figures
    costs = {
        "transport_cost": evaluation.objectives.crew_cost + evaluation.objectives.transport_cost,
        "rejection_cost": settings.rejection_cost * len(evaluation.plan.unassigned),
        "quality_loss": evaluation.objectives.quality_loss,
        "leftover_loss": sum(leftover_loss(scenario, schedule) for schedule in schedules),
    }
    return {"cost": sum(costs.values()), **costs, **figures}


def _whole_day(opens: float, ends: float, slices: int) -> DispatchSettings:
    return DispatchSettings(opens=opens, cutoff=ends, last_boundary=ends, ends=ends, slices=slices)


def _dvrptw(problem: Problem, known_at: tuple[float, ...], is_causal: bool) -> Scenario:
    """Follow the ACS-KM paper: an unlimited fleet, fewest vehicles first, then least distance."""
    (fleet,) = problem.vehicle_types
    a_days_drive = (fleet.closes - fleet.opens) * float(problem.table.speeds.max())
    count = max(len(problem.orders), 1)
    unlimited = replace(fleet, count=count, fixed_cost=_VEHICLE_IN_DAYS * a_days_drive)
    settings = replace(_whole_day(fleet.opens, fleet.closes, 50), is_causal=is_causal)
    return Scenario(replace(problem, vehicle_types=(unlimited,)), known_at, settings)


def _dccl(
    problem: Problem, reveal_times: tuple[float, ...] | None, random: np.random.Generator
) -> Scenario:
    """Follow the BACS paper's sections II and IV-A."""
    (fleet,), count = problem.vehicle_types, len(problem.orders)
    opening = np.array([max(order.earliest, fleet.opens) for order in problem.orders])
    drawn = np.minimum(random.uniform(fleet.opens, opening, count), fleet.closes)
    drawn[: count // 2] = fleet.opens
    lag = next(time for limit, time in _SCHEDULING_TIMES.items() if count <= limit)
    settings = replace(
        _whole_day(fleet.opens, fleet.closes, 5),
        lag=0.0 if problem.in_hours else lag,
        rejection_cost=1000.0,
        leftovers=Product(),
    )
    problem = replace(
        problem,
        orders=tuple(replace(order, product=Product()) for order in problem.orders),
        vehicle_types=(replace(fleet, fixed_cost=100.0, closes=math.inf),),
    )
    return Scenario(problem, reveal_times or tuple(drawn.tolist()), settings)


def _dcvrp(problem: Problem, arrivals: str, random: np.random.Generator) -> Scenario:
    """Follow the RACO paper for Li's instances, and the S-PSO-D paper's section V-A for others."""
    (fleet,), count, length = problem.vehicle_types, len(problem.orders), problem.table.length
    if li_day := _LI_DAYS.get((count, round(fleet.capacity))):
        (ends, service), speed = li_day, 1.0
        settings = replace(_whole_day(0.0, ends, 25), cutoff=ends / 2)
        is_dynamic = random.random(count) < 0.5
    else:
        settings, service = replace(_whole_day(0.0, 100.0, 10), ends=200.0), 0
        speed = _longest_greedy_route(problem) / settings.ends or 1.0
        is_dynamic = random.permutation(count) < count // 2
    known_at = is_dynamic * _draw_arrival_shares(arrivals, count, random) * settings.cutoff
    always = {"earliest": 0.0, "latest": math.inf, "service": float(service)}
    problem = replace(
        problem,
        orders=tuple(replace(order, **always) for order in problem.orders),  # type: ignore[arg-type]
        vehicle_types=(replace(fleet, count=max(count, 1), opens=0.0, closes=math.inf),),
        table=PairTable.constant(length, speed),
    )
    return Scenario(problem, tuple(known_at.tolist()), settings)


def _draw_arrival_shares(arrivals: str, count: int, random: np.random.Generator) -> Floats:
    """Draw when each order arrives, as a share of the time up to the cutoff."""
    if arrivals == "uniform":
        return random.random(count)
    if arrivals == "normal":
        return random.normal(0.5, 0.175, count).clip(0, 1)
    return (1 - abs(random.normal(0, 0.34, count))).clip(0, 1)


def _longest_greedy_route(problem: Problem) -> float:
    """Return the longest route's length, if each drives to the nearest order that fits."""
    (fleet,), length = problem.vehicle_types, problem.table.length
    places = np.array([order.place for order in problem.orders], np.int64)
    demands = np.array([order.demand for order in problem.orders])
    is_waiting, longest = demands <= fleet.capacity, 0.0
    while is_waiting.any():
        here, room, driven = fleet.start, fleet.capacity, 0.0
        while (fits := is_waiting & (demands <= room)).any():
            nearest = np.where(fits, length[here, places], np.inf).argmin()
            driven += length[here, places[nearest]]
            here, room, is_waiting[nearest] = places[nearest], room - demands[nearest], False
        longest = max(longest, driven + length[here, fleet.end])
    return float(longest)
