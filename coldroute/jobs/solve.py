"""`solve`: plans for a benchmark instance, or for a problem in VROOM's JSON."""

import datetime as dt
import json
import logging
from functools import partial
from pathlib import Path

from coldroute.argument_names import argument
from coldroute.errors import ColdrouteError, InputError, Source
from coldroute.export.atomic_files import require_writable, write_files
from coldroute.export.solution_file import to_plans_json, to_sol
from coldroute.ingest import vroom
from coldroute.ingest.decoding import read_text
from coldroute.jobs.common.arguments import (
    PathLike,
    Preference,
    read_date,
    read_search,
    read_weights,
)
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
    db: PathLike | None = None,
    date: dt.date | str | None = None,
) -> Solved:
    """Solve a benchmark instance, or a problem in VROOM's JSON.

    Args:
        instance: A file in Solomon's, Li and Lim's, VRPLIB's, VROOM's, Dabia's, MAMUT's or the
            MPMOACS paper's format.
        objective: "pareto", which gives a front, or "distance", "duration", "vehicles" or
            "cost", which give one plan. "cost" is the instance's own fixed and distance costs,
            and the prizes that it forgoes. The other objectives ignore prizes.
        rounding: How each length of an instance is rounded: "none", "nearest", or "tenths", which
            truncates.
        out: A JSON file to write the plans to, or a .sol file for the first. VROOM's problems get
            VROOM's answer, for an error too.
        prefer: The weights of the objectives, as in `{"quality_loss": 5}`, a run's `prefer`, or the
            name of the one that matters most. A weight that is not given is 1.
        search: The algorithm, its budget and its seed.
        db: For a VROOM problem without matrices, the city's DuckDB file.
        date: With `db`, the day whose midnight its times count from, unless they are timestamps.

    Returns:
        The plans. For a VROOM problem this is a `VroomSolved`, which also has the answer.
    """
    if out is not None:
        require_writable(Path(out), folder=False, inputs=[Path(instance)])
    if vroom.recognises(read_text(Path(instance))):
        if objective not in ("pareto", "cost") or rounding != "none" or prefer is not None:
            names = ", ".join(map(argument, ("objective", "rounding", "prefer")))
            raise InputError(f"A VROOM problem states its own costs. Drop {names}.")
        return _solve_vroom(Path(instance), read_search(search), db, date, out)
    if db is not None or date is not None:
        names = f"{argument('db')} and {argument('date')}"
        raise InputError(f"{instance} has its own travel times. Drop {names}.")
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


def _solve_vroom(
    path: Path,
    search: Search,
    db: PathLike | None,
    date: dt.date | str | None,
    out: PathLike | None,
) -> Solved:
    # Other instances need not wait for the libraries that a city loads.
    from coldroute.jobs.common.city import load_travel_times
    from coldroute.jobs.common.vroom import answer_vroom, error_code

    def write(answer: object) -> None:
        if out is not None:
            write_files({Path(out): json.dumps(answer, ensure_ascii=False) + "\n"})

    if out is not None and Path(out).suffix.lower() == ".sol":
        raise InputError(f"VROOM's answer is JSON. Give {argument('out')} a .json file.")
    try:
        problem = vroom.read_vroom(read_text(path), Source(str(path)))
        if problem.profiles and db is not None:
            _log.warning("%s has matrices, so the city's travel times are not used.", path)
        load_city = None if db is None else partial(load_travel_times, Path(db))
        solved = answer_vroom(problem, search, load_city, None if date is None else read_date(date))
    except ColdrouteError as error:
        write({"code": error_code(error), "error": str(error)})
        raise
    write(solved.answer)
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
