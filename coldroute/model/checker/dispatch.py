"""Checks a day that the dispatch simulator drove, in plain Python."""

from collections.abc import Iterator
from dataclasses import replace

from coldroute.model.checker.costs import Usage, quality_loss, route_costs
from coldroute.model.checker.evaluation import (
    Checker,
    Evaluation,
    Violation,
    hard_violations,
    vehicle_names,
    vehicle_violation,
)
from coldroute.model.checker.schedule import Schedule, Visit
from coldroute.model.problem.definition import Order, Problem
from coldroute.model.problem.dispatch import DrivenDay, DrivenRoute, Scenario
from coldroute.model.problem.spans import TOLERANCE


def check_day(scenario: Scenario, outcome: DrivenDay) -> Evaluation:
    """Check a driven day as a plan, and again with the waits that its vehicles made."""
    problem, plan = replace(scenario.problem, free_departure=True), outcome.plan
    violations = list(Checker(problem).check(plan).violations)
    schedules = tuple(schedule_drive(problem, drive) for drive in outcome.drives)
    names = vehicle_names(problem, plan)
    for name, drive, schedule in zip(names, outcome.drives, schedules, strict=True):
        violations += (
            vehicle_violation(name, violation) for violation in hard_violations(problem, schedule)
        )
        violations += _set_off_violations(scenario, drive, schedule, name)
    return Evaluation(plan, schedules, tuple(dict.fromkeys(violations)))


def schedule_drive(problem: Problem, drive: DrivenRoute) -> Schedule:
    """Time each leg from the moment that the vehicle set off on it."""
    vehicle, table = problem.vehicle_types[drive.vehicle_type], problem.table
    orders, departure = [problem.orders[stop] for stop in drive.stops], drive.set_off[0]
    rows = [vehicle.first_row + place for place in (vehicle.start, *(o.place for o in orders))]
    goals, set_off = [*(o.place for o in orders), vehicle.end], [*drive.set_off, drive.set_off_home]
    arrivals = list(map(table.arrive, rows, goals, set_off))
    visits, doors_open = [], 0.0
    for order, arrival in zip(orders, arrivals, strict=False):
        start = max(arrival, order.earliest)
        loss = quality_loss(order, start - departure, doors_open)
        visits.append(Visit(order, arrival, start, start + order.service, loss, departure))
        doors_open += order.service
    legs = tuple(map(table.leg, rows, goals, set_off))
    length, driving = sum(map(table.length_of, legs)), sum(arrivals) - sum(set_off)
    loss = sum(visit.quality_loss for visit in visits)
    usage = Usage(arrivals[-1] - departure, length, driving, doors_open, loss)
    objectives = route_costs(vehicle, usage)
    return Schedule(drive.route, tuple(visits), arrivals[-1], length, driving, objectives, legs)


def leftover_loss(scenario: Scenario, schedule: Schedule) -> float:
    """Return the value lost by the stock that a vehicle brings back (BACS paper, equation 20)."""
    if scenario.settings.leftovers is None:
        return 0.0
    capacity = scenario.problem.vehicle_types[schedule.route.vehicle_type].capacity
    left = capacity - sum(visit.order.demand for visit in schedule.visits)
    doors_open = sum(visit.order.service for visit in schedule.visits)
    aboard = schedule.return_time - schedule.route.departure
    stock = Order("", 0, left, 0.0, 0.0, product=scenario.settings.leftovers)
    return quality_loss(stock, aboard, doors_open)


def _set_off_violations(
    scenario: Scenario, drive: DrivenRoute, schedule: Schedule, name: str
) -> Iterator[Violation]:
    """Yield each departure that comes before a service ends or before its order is known."""

    def broken(rule: str, what: str, order: Order) -> Violation:
        message = f"{name} {what.format(order.id)}"
        return Violation(rule=rule, message=message, vehicle=name, order_id=order.id)

    has_stock = scenario.settings.carries_stock(scenario.problem.vehicle_types[drive.vehicle_type])
    onward = [*drive.set_off[1:], drive.set_off_home]
    for index, (stop, visit) in enumerate(zip(drive.stops, schedule.visits, strict=True)):
        if onward[index] < visit.departure - TOLERANCE:
            yield broken("service", "leaves {} before it is served", visit.order)
        if not scenario.settings.is_causal:
            continue
        if drive.set_off[index] < scenario.known_at[stop] - TOLERANCE:
            yield broken("known_at", "sets off for {} before it is known", visit.order)
        elif not has_stock and drive.set_off[0] < scenario.known_at[stop] - TOLERANCE:
            yield broken("known_at", "loads {} before it is known", visit.order)
