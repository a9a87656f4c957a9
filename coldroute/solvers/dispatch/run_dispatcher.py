"""The dispatchers' entry point: simulates a day with one by name, and checks the result."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from coldroute.argument_names import argument
from coldroute.errors import ColdrouteError, InputError, suggest
from coldroute.jit import core_count
from coldroute.model.checker.dispatch import check_day
from coldroute.model.checker.evaluation import Evaluation
from coldroute.model.inputs.search_settings import Effort, Search
from coldroute.model.problem.definition import Order, Problem, Product, VehicleType
from coldroute.model.problem.dispatch import DrivenDay, Scenario
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.plan import EVEN_WEIGHTS, Objectives
from coldroute.model.problem.rules_in_use import refuse_rules
from coldroute.solvers.core.budget import DEFAULT_TIME_LIMIT_S
from coldroute.solvers.dispatch.acs_km.dispatcher import AcsKm
from coldroute.solvers.dispatch.bacs.dispatcher import LEARNING_PERIOD, Bacs
from coldroute.solvers.dispatch.hybrid.dispatcher import HybridDispatcher
from coldroute.solvers.dispatch.interface import Dispatcher, DispatcherSetup
from coldroute.solvers.dispatch.raco.dispatcher import Raco
from coldroute.solvers.dispatch.simulator import run_day
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.dispatch.spso_d.dispatcher import SpsoD

DISPATCHERS: dict[str, type[HybridDispatcher | Bacs | AcsKm | SpsoD | Raco]] = {
    "hybrid": HybridDispatcher,
    "bacs": Bacs,
    "acs-km": AcsKm,
    "spso-d": SpsoD,
    "raco": Raco,
}


@dataclass(frozen=True)
class DispatchResult:
    """A simulated day that passed the checker."""

    outcome: DrivenDay
    evaluation: Evaluation
    effort: Effort


def dispatcher_name(search: Search, without: Collection[str] = ()) -> str:
    """Return the name of the dispatcher to run. Raise InputError for an unknown name or part."""
    name = search.algorithm or "hybrid"
    if name not in DISPATCHERS:
        raise InputError(
            f"There is no {argument('algorithm')} '{name}'. {suggest(name, DISPATCHERS)}"
        )
    for part in without:
        if part not in (parts := DISPATCHERS[name].PARTS):
            raise InputError(
                f"{argument('without')}: {name} has no part '{part}'. {suggest(part, parts)}"
            )
    return name


def dispatch(
    scenario: Scenario,
    search: Search,
    *,
    slice_time_s: float | None = None,
    weights: Objectives = EVEN_WEIGHTS,
    without: Collection[str] = (),
    make: Callable[[DispatcherSetup], Dispatcher] | None = None,
) -> DispatchResult:
    """Simulate a day. A time limit is split evenly over the decisions; iterations are for each.

    If `make` is given, it builds the dispatcher in place of the one that `search` names.
    """
    refuse_unsupported(scenario.problem)
    name = dispatcher_name(search, without)
    threads = (search.threads or core_count()) if name == "hybrid" else 1
    make = make or DISPATCHERS[name]
    setup = DispatcherSetup(search.seed, threads, frozenset(without))
    if search.iterations is None:
        whole_s = search.time_limit_s or DEFAULT_TIME_LIMIT_S
        search = replace(
            search, time_limit_s=slice_time_s or whole_s / (scenario.settings.slices + 1)
        )
    _compile_kernels(make(setup), scenario)
    budget, started = SliceBudget(search), time.perf_counter()
    with budget.running():
        outcome = run_day(scenario, make(setup), budget, weights)
    effort = Effort(
        algorithm=name,
        seed=search.seed,
        threads=threads,
        iterations=budget.all_iterations,
        seconds=time.perf_counter() - started,
        interrupted=budget.interrupted,
    )
    evaluation = check_day(scenario, outcome)
    if evaluation.violations:
        raise ColdrouteError(f"A bug in {name} broke the day: {evaluation.violations[0].message}.")
    return DispatchResult(outcome, evaluation, effort)


def refuse_unsupported(problem: Problem) -> None:
    """Raise InputError for a problem that the simulator cannot honour."""
    refuse_rules(problem, "simulate", "Drop that, or use plan and then reschedule.")
    if not any(vehicle.count for vehicle in problem.vehicle_types):
        raise InputError("There are no vehicles. Give some vehicle type a count of 1 or more.")


def _compile_kernels(dispatcher: Dispatcher, like: Scenario) -> None:
    """Simulate a tiny day with the same kernels, so that compiling takes none of the budget."""
    line, products = np.arange(9.0), (order.product for order in like.problem.orders)
    product = max(products, key=lambda product: product.value, default=Product())
    orders = tuple(Order(str(place), place, 1.0, 0.0, 9.0, 0.5, product) for place in range(1, 9))
    name = max(like.problem.vehicle_types, key=like.settings.carries_stock).id
    table = PairTable.constant(abs(line[:, None] - line), speed=2.0)
    problem = Problem(orders, (VehicleType(name, 4, 3.0, 0.0, 20.0, cost_per_hour=0.0),), table)
    settings = replace(
        like.settings, opens=0.0, cutoff=5.0, last_boundary=5.0, ends=9.0, slices=2, lag=0.0
    )
    scenario = Scenario(problem, (0.0,) * 7 + (1.0,), settings)
    run_day(scenario, dispatcher, SliceBudget(Search(iterations=LEARNING_PERIOD)), EVEN_WEIGHTS)
