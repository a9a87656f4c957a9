"""`solve`: plans for a benchmark instance."""

import logging
from pathlib import Path

from coldroute.argument_names import argument
from coldroute.errors import InputError
from coldroute.export.atomic_files import require_writable, write_files
from coldroute.export.solution_file import to_plans_json, to_sol
from coldroute.jobs.common.arguments import PathLike, Preference, read_search, read_weights
from coldroute.jobs.common.instances import load_problem
from coldroute.model.checker.evaluation import Evaluation
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.definition import Problem
from coldroute.model.results.instance_results import Solved, SolvedPlan, SolvedRoute
from coldroute.planning.benchmark_models.objectives import measure
from coldroute.solvers.run_search import find_front

_log = logging.getLogger(__name__)


def solve(
    instance: PathLike,
    *,
    objective: str = "pareto",
    rounding: str = "none",
    out: PathLike | None = None,
    prefer: Preference = None,
    search: Search | None = None,
) -> Solved:
    """Solve a benchmark instance.

    Args:
        instance: A file in Solomon's, VRPLIB's, Dabia's, MAMUT's or the MPMOACS paper's format.
        objective: "pareto", which gives a front, or "distance", "duration", "vehicles" or
            "cost", which give one plan. "cost" is the instance's own fixed and distance costs,
            and the prizes that it forgoes. The other objectives ignore prizes.
        rounding: How each length of an instance is rounded: "none", "nearest", or "tenths", which
            truncates.
        out: A JSON file to write the plans to, or a .sol file for the first.
        prefer: The weights of the objectives, as in `{"quality_loss": 5}`, a run's `prefer`, or the
            name of the one that matters most. A weight that is not given is 1.
        search: The algorithm, its budget and its seed.
    """
    if out is not None:
        require_writable(Path(out), folder=False, inputs=[Path(instance)])
    problem, is_pareto = load_problem(Path(instance), objective, rounding), objective == "pareto"
    if prefer is not None and not is_pareto:
        raise InputError(
            f"{argument('prefer')} weighs three objectives. "
            f"Drop it, or use {argument('objective', 'pareto')}."
        )
    front = find_front(problem, read_weights(prefer), read_search(search), whole_front=is_pareto)
    plans = tuple(_numbered(problem, evaluation, objective) for evaluation in front.plans)
    solved = Solved(plans=plans, effort=front.effort)
    if out is not None and Path(out).suffix.lower() == ".sol":
        if plans[1:]:
            _log.warning("%s holds the first of %d plans. A .json file holds all.", out, len(plans))
        types = problem.vehicle_types
        vehicles = sum(each.count for each in types) if types[1:] else 0
        cost = plans[0].objectives.get("distance" if objective == "vehicles" else objective)
        write_files({Path(out): to_sol(plans[0], cost or sum(front.plans[0].objectives), vehicles)})
    elif out is not None:
        write_files({Path(out): to_plans_json(solved)})
    return solved


def _numbered(problem: Problem, evaluation: Evaluation, objective: str) -> SolvedPlan:
    def numbers(stops: tuple[int, ...]) -> list[int]:
        return [int(problem.orders[stop].id) for stop in stops]

    routes, unused = [], [iter(each) for each in problem.vehicle_numbers()]
    for route in evaluation.plan.routes:
        stops: list[int] = []
        for depot, trip in route.trips():
            stops += [] if depot is None else [problem.reload_depots[depot].place]
            stops += numbers(trip)
        vehicle = next(unused[route.vehicle_type]) if unused[1:] else None
        routes.append(SolvedRoute(departure=route.departure, stops=tuple(stops), vehicle=vehicle))
    left_out = tuple(numbers(evaluation.plan.unassigned))
    priced = {int(order.id) for order in problem.orders if order.has_fee}
    return SolvedPlan(
        objectives=measure(evaluation, objective),
        routes=tuple(routes),
        unassigned=left_out,
        forgone=tuple(number for number in left_out if number in priced) if priced else None,
    )
