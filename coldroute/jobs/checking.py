"""`check`: time a given plan and list what it breaks."""

import datetime as dt
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from coldroute.errors import InputError
from coldroute.ingest import plans
from coldroute.ingest.fleet import parse_fleet, read_fleet
from coldroute.ingest.tables import Hints
from coldroute.jobs.given import resolve
from coldroute.jobs.ground import Ground, load_ground
from coldroute.jobs.objectives import pose
from coldroute.jobs.paths import PathLike
from coldroute.jobs.revising.audit import audit
from coldroute.jobs.revising.resume import resume, timetable
from coldroute.jobs.timetable import timed_plans
from coldroute.jobs.workday import Demand, Workday, build_workday, read_date, read_deliveries
from coldroute.model.checker import Checker, Violation
from coldroute.model.clock import Day
from coldroute.model.deliveries import Delivery, Fleet
from coldroute.model.plan import EVEN_WEIGHTS, Objectives, Plan
from coldroute.model.problem import Problem
from coldroute.model.run import Run, TimedPlan
from coldroute.store import database
from coldroute.store.runs import load_run


@dataclass(frozen=True, kw_only=True)
class CheckReport:
    """What a plan costs and what it breaks. For a file of several, the costs are the first's."""

    violations: tuple[Violation, ...]
    objectives: Objectives
    served: int
    unassigned: int
    vehicles: int
    timed: TimedPlan | None = None
    """A city's plan with all its times."""
    note: str = ""

    @property
    def ok(self) -> bool:
        """Whether nothing is broken."""
        return not self.violations


def check(
    plan: PathLike,
    *,
    db: PathLike | None = None,
    orders: PathLike | None = None,
    fleet: PathLike | None = None,
    date: dt.date | str | None = None,
    instance: PathLike | None = None,
    objective: str = "pareto",
    rounding: str = "none",
    crs: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
) -> CheckReport:
    """Check a plan's folder or a table of routes at a city's current speeds, or `solve`'s output.

    A folder's orders, fleet and date default to those of its run. `solve`'s file needs the
    `instance`, `objective` and `rounding` that it was made with. `crs` is for the `orders`.
    The other hints on reading a table hold for a table of routes too.
    """
    path = Path(plan)
    if not path.exists():
        raise InputError(f"{path}: there is no such plan. Give a plan's folder or a file.")
    if instance is not None and db is None:
        return _check_solved(path, pose(Path(instance), objective, rounding))
    if db is None or instance is not None:
        raise InputError("Give --db for a city's plan, or --instance for the output of solve.")

    ground = load_ground(Path(db))
    if (
        path.is_dir()
        and not (orders or fleet or date)
        and (run := _run_of(path, Path(db))).revision
    ):
        return _check_revision(path, run, ground)
    of_orders = dict(columns or {})
    of_routes = {name: of_orders.pop(name) for name in plans.ROUTE_COLUMNS & set(of_orders)}
    hints = Hints(of_orders, encoding, sheet, decimal_comma)

    def read_orders(file: PathLike, vehicles: Fleet, on: dt.date) -> tuple[Delivery, ...]:
        return read_deliveries(Path(file), vehicles, crs, hints, Day(on, ground.zone))

    workday = build_workday(ground, _demand(path, Path(db), orders, fleet, date, read_orders))
    given = plans.read_plan(path, workday.day, replace(hints, columns=of_routes))
    routes = resolve(workday.problem, given, EVEN_WEIGHTS)
    left_out, off_the_map = _look_up(workday, given, path)
    resolved, names = Plan(tuple(routes.values()), left_out), list(routes)
    verdict = Checker(workday.problem).check(resolved, names)
    (timed,) = timed_plans(workday, [verdict])
    return CheckReport(
        violations=(*off_the_map, *verdict.violations),
        objectives=verdict.objectives,
        served=len({stop for route in resolved.routes for stop in route.stops}),
        unassigned=len(timed.unassigned),
        vehicles=len(names),
        timed=replace(timed, routes=dict(zip(names, timed.routes.values(), strict=True))),
        note=ground.note,
    )


def _check_revision(folder: Path, run: Run, ground: Ground) -> CheckReport:
    live = resume(
        ground, run, run.plan(), parse_fleet(run.fleet_toml, f"the fleet of run {run.id}")
    )
    given = plans.read_folder(folder, live.workday.day)
    _require_known(given, run.orders, folder)
    violations, timed = audit(live, given), timetable(live, run.plan())
    served = {stop.order_id for route in timed.routes.values() for stop in route.stops}
    return CheckReport(
        violations=tuple(violations),
        objectives=timed.objectives,
        served=len(served),
        unassigned=len(run.orders) - len(served),
        vehicles=len(timed.routes),
        timed=timed,
        note=ground.note,
    )


def _check_solved(path: Path, problem: Problem) -> CheckReport:
    checker = Checker(problem)
    verdicts = [checker.check(plan) for plan in plans.read_solved_plans(path, problem)]
    first = verdicts[0].plan
    return CheckReport(
        violations=tuple(
            replace(fault, message=f"plan {number}: {fault.message}")
            for number, verdict in enumerate(verdicts, start=1)
            for fault in verdict.violations
        ),
        objectives=verdicts[0].objectives,
        served=len({stop for route in first.routes for stop in route.stops}),
        unassigned=len(first.unassigned),
        vehicles=len(first.routes),
    )


def _demand(
    path: Path,
    db: Path,
    orders: PathLike | None,
    fleet: PathLike | None,
    date: dt.date | str | None,
    read_orders: Callable[[PathLike, Fleet, dt.date], tuple[Delivery, ...]],
) -> Demand:
    if orders and fleet and date:
        vehicles = read_fleet(Path(fleet))
        deliveries = read_orders(orders, vehicles, read_date(date))
        return Demand(deliveries, str(orders), vehicles, str(fleet), read_date(date))
    if not path.is_dir():
        raise InputError(f"{path}: a table of routes needs --orders, --fleet and --date.")

    run = _run_of(path, db)
    fleet_file = str(fleet or f"the fleet of run {run.id}")
    vehicles = read_fleet(Path(fleet)) if fleet else parse_fleet(run.fleet_toml, fleet_file)
    on = read_date(date or run.date)
    deliveries = read_orders(orders, vehicles, on) if orders else (*run.orders.values(),)
    if lacking := {line.product for order in deliveries for line in order.goods} - {
        "",
        *vehicles.products,
    }:
        raise InputError(f"{fleet_file}: add [products.{min(lacking)}], which the orders use.")
    orders_file = str(orders or run.orders_file)
    return Demand(deliveries, orders_file, vehicles, fleet_file, on)


def _run_of(folder: Path, db: Path) -> Run:
    run_id, created_at = plans.read_run_record(folder)
    with database.reading(db, needs="data") as connection:
        run = load_run(connection, run_id)
    if run.created_at != created_at:
        raise InputError(
            f"{folder} was planned in another database than {db}. "
            "Give that one, or give --orders, --fleet and --date."
        )
    return run


def _look_up(
    workday: Workday, given: plans.GivenPlan, path: Path
) -> tuple[tuple[int, ...], list[Violation]]:
    """Return the orders declared unassigned, and a fault for each stop that is off the map."""
    problem = workday.problem
    index = {order.id: i for i, order in enumerate(problem.orders)}
    listed = [stop for route in given.routes.values() for stop in route.stops]
    _require_known(given, workday.orders, path)
    faults = [
        Violation(rule="off_the_map", message=f"{order_id} is off the map", order_id=order_id)
        for order_id, _ in listed
        if order_id not in index
    ]
    return tuple(index[i] for i in given.unassigned if i in index), faults


def _require_known(given: plans.GivenPlan, orders: Container[str], path: Path) -> None:
    listed = [stop for route in given.routes.values() for stop in route.stops]
    for order_id, where in [*listed, *((order_id, str(path)) for order_id in given.unassigned)]:
        if order_id not in orders:
            raise InputError(f"{where}: there is no order '{order_id}'. Correct it, or --orders.")
