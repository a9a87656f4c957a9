"""`check`: time a given plan and list what it breaks."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from zoneinfo import ZoneInfo

from coldroute.argument_names import argument
from coldroute.errors import InputError, Source
from coldroute.ingest import plans
from coldroute.ingest.crs import read_crs
from coldroute.ingest.fleet.reader import FleetLike, fleet_of, read_fleet
from coldroute.ingest.instances.solutions import read_solved_plans
from coldroute.ingest.orders.from_deliveries import OrdersLike
from coldroute.ingest.plans import PlanLike
from coldroute.ingest.tables.reader import TableOptions
from coldroute.ingest.tables.table_input import (
    source_of,
)
from coldroute.jobs.common.addresses import Locator
from coldroute.jobs.common.arguments import PathLike, read_date
from coldroute.jobs.common.city import load_travel_times
from coldroute.jobs.common.instances import load_problem
from coldroute.jobs.common.requests import read_day_inputs
from coldroute.jobs.runs import load_run
from coldroute.model.checker.evaluation import Checker, Violation
from coldroute.model.clock import Day
from coldroute.model.inputs.fleet import Fleet
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives
from coldroute.model.results.instance_results import Solved
from coldroute.model.results.run import Run, TimedPlan, run_of
from coldroute.model.results.short_repr import short_repr
from coldroute.planning.initial_solution import with_departures
from coldroute.planning.plan_check import check_named_plan, require_known_orders
from coldroute.planning.problem_builder import DayInputs
from coldroute.planning.travel_times.source import TravelTimeSource
from coldroute.rescheduling.replay import current_plan, replay_events
from coldroute.rescheduling.revision_check import check_revision


@dataclass(frozen=True, kw_only=True)
class CheckReport:
    """What a plan costs and what it breaks. For a file of several, the costs are the first's."""

    violations: tuple[Violation, ...]
    objectives: Objectives
    served: int
    """The number of orders on a route."""
    unassigned: int
    vehicles: int
    fees: float = 0.0
    """The part of the transport cost that pays for unassigned orders, or the prizes forgone."""
    timed: TimedPlan | None = None
    """A city's plan with all its times."""
    note: str = ""
    """The city's note on its data, such as that it is simulated."""

    __repr__ = short_repr

    @property
    def ok(self) -> bool:
        """Whether nothing is broken."""
        return not self.violations


def check(
    plan: PlanLike | Solved,
    *,
    db: PathLike | None = None,
    orders: OrdersLike | None = None,
    fleet: FleetLike | None = None,
    date: dt.date | str | None = None,
    instance: PathLike | None = None,
    objective: str = "pareto",
    rounding: str = "none",
    crs: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
    clock_format: str | None = None,
) -> CheckReport:
    """Time a plan at a city's current speeds, or on its instance, and list the rules it breaks.

    The orders, fleet and date default to those of the plan's run. A table of routes has no run,
    and needs all three.

    Args:
        plan: A run, one of its plans, a plan's folder or a table of routes. With `instance`, what
            `solve` returned or wrote, or any .sol file.
        db: The city's DuckDB file.
        orders: A file, a DataFrame, a GeoDataFrame in any CRS, a list of dicts, or a run's
            `orders`.
        fleet: A TOML file, a dict with the same keys, or a run's `fleet_toml`.
        date: The day, as a date or as "2026-06-02".
        instance: The benchmark instance that `solve` was given.
        objective: The objective that `solve` was given.
        rounding: The rounding that `solve` was given.
        crs: The system of coordinates that do not name their own: "gcj02", "bd09" or "EPSG:CODE".
            The default is WGS 84. A fleet names its own.
        columns: The heading of a column that is not recognised, in the orders or in the routes.
        encoding: The code page of a text file, if it is misjudged.
        decimal_comma: Whether 1,200 means 1.2. By default the coordinates decide.
        sheet: The sheet of a workbook, or the layer of a GeoPackage.
        clock_format: What a time that is a bare number means: "hhmm", "days", or "hours",
            "minutes" or "seconds" after midnight. By default the headings and numbers decide.
    """
    given = plan if isinstance(plan, Solved) else plans.plan_input(plan, "plan")
    if instance is not None and db is None and isinstance(given, Path | Solved):
        return _check_solved(given, load_problem(Path(instance), objective, rounding))
    if db is None or instance is not None or isinstance(given, Solved):
        raise InputError(
            f"Give {argument('db')} for a city's plan, or {argument('instance')} for the output of "
            "solve."
        )
    travel_times, locator = load_travel_times(Path(db)), Locator(Path(db))
    of_orders = dict(columns or {})
    of_routes = {name: of_orders.pop(name) for name in plans.ROUTE_COLUMNS & set(of_orders)}
    options = TableOptions(
        of_orders, encoding, sheet, decimal_comma, crs=read_crs(crs), clock_format=clock_format
    )
    if orders is None or fleet is None or not date:
        run = _run_behind(given, Path(db))
        if run.revision and orders is None and fleet is None and not date:
            return _check_revision(given, run, locator.fleet(fleet_of(run)), travel_times)
        inputs = _inputs_of(run, orders, fleet, date, travel_times.zone, locator, options)
    else:
        day = Day(read_date(date), travel_times.zone)
        inputs = read_day_inputs(orders, read_fleet(fleet), day, locator, options)
    day = Day(inputs.date, travel_times.zone)
    named = plans.read_plan(given, day, replace(options, columns=of_routes))
    timed, violations = check_named_plan(travel_times, inputs, named)
    return _report(timed, violations, len(timed.unassigned), travel_times.note)


def _run_behind(plan: plans.PlanInput, db: Path) -> Run:
    """Return the run that a plan or a plan's folder came from."""
    fix = f"{argument('orders')}, {argument('fleet')} and {argument('date')}"
    if isinstance(plan, TimedPlan):
        if own := run_of(plan):
            return own
        raise InputError(f"This plan belongs to no run, so it needs {fix}.")
    if not (isinstance(plan, Path) and plan.is_dir()):
        raise InputError(f"{source_of(plan)}: a table of routes needs {fix}.")
    run_id, created_at = plans.read_run_record(plan)
    if not run_id:
        raise InputError(f"{plan}: its run is not stored, so it needs {fix}.")
    run = load_run(run_id, db=db)
    if run.created_at != created_at:
        raise InputError(
            f"{plan} was planned in another database than {db}. Give that one, or give {fix}."
        )
    return run


def _inputs_of(
    run: Run,
    orders: OrdersLike | None,
    fleet: FleetLike | None,
    date: dt.date | str | None,
    zone: ZoneInfo,
    locator: Locator,
    options: TableOptions,
) -> DayInputs:
    """Return a run's inputs, with any that the caller gives in their place."""
    own_fleet = fleet_of(run) if fleet is None else read_fleet(fleet)
    day = Day(read_date(date or run.date), zone)
    if orders is not None:
        return read_day_inputs(orders, own_fleet, day, locator, options)
    products = {line.product for order in run.orders.values() for line in order.goods}
    if lacking := products - {"", *own_fleet.products}:
        raise InputError(
            f"{own_fleet.source}: add [products.{min(lacking)}], which the orders use."
        )
    return DayInputs(
        (*run.orders.values(),), Source(run.orders_file), locator.fleet(own_fleet), day.date
    )


def _check_revision(
    plan: plans.PlanInput, run: Run, fleet: Fleet, travel_times: TravelTimeSource
) -> CheckReport:
    state = replay_events(travel_times, run, run.plan(), fleet)
    named = plans.read_plan(plan, state.day_problem.day)
    require_known_orders(named, run.orders)
    violations = check_revision(state, named)
    timed = replace(run, front=(current_plan(state, run.plan()),)).plan()
    return _report(timed, violations, len(run.orders) - _count_served(timed), travel_times.note)


def _report(
    timed: TimedPlan, violations: Sequence[Violation], unassigned: int, note: str
) -> CheckReport:
    return CheckReport(
        violations=tuple(violations),
        objectives=timed.objectives,
        served=_count_served(timed),
        unassigned=unassigned,
        vehicles=len(timed.routes),
        fees=timed.fees,
        timed=timed,
        note=note,
    )


def _count_served(plan: TimedPlan) -> int:
    return len({stop.order_id for route in plan.routes.values() for stop in route.stops})


def _check_solved(solved: Path | Solved, problem: Problem) -> CheckReport:
    checker = Checker(problem)
    timed = (with_departures(problem, plan) for plan in read_solved_plans(solved, problem))
    evaluations = [checker.check(plan) for plan in timed]
    first = evaluations[0].plan
    return CheckReport(
        violations=tuple(
            replace(violation, message=f"plan {number}: {violation.message}")
            for number, evaluation in enumerate(evaluations, start=1)
            for violation in evaluation.violations
        ),
        objectives=evaluations[0].objectives,
        served=len({stop for route in first.routes for stop in route.stops}),
        unassigned=len(first.unassigned),
        vehicles=len(first.routes),
        fees=evaluations[0].fees,
    )
