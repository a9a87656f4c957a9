"""The checker's rules for a single route, with one function for each group of them."""

from collections.abc import Iterator
from typing import NamedTuple

from coldroute.model.checker.schedule import Schedule
from coldroute.model.problem.definition import DEMAND, TOLERANCE, Problem, UnderWay


class RouteViolation(NamedTuple):
    """A broken rule. `what` completes a sentence about the vehicle."""

    rule: str
    what: str
    order_id: str | None = None
    lateness: float = 0.0
    """By how much, if the rule is a deadline that a revision may miss."""


def route_violations(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Yield a route's violations, including its missed deadlines."""
    for check in (_departure, _loads, _stops, _reloads, _limits, _driver_break):
        yield from check(problem, schedule)


def lateness(problem: Problem, schedule: Schedule) -> float:
    """Add up how far a route misses its deadlines (MPMOACS paper, equation 33)."""
    return sum(violation.lateness for violation in route_violations(problem, schedule))


def earliest_departure(problem: Problem, type_index: int, first_trip: tuple[int, ...]) -> float:
    """Return when the shift has begun and the first trip's goods are released."""
    vehicle = problem.vehicle_types[type_index]
    loaded = () if vehicle.under_way else first_trip
    return max((vehicle.opens, *(problem.orders[stop].release for stop in loaded)))


def _departure(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Check that the route leaves within its shift, and with goods that are released."""
    route, span = schedule.route, problem.describe_span
    vehicle = problem.vehicle_types[route.vehicle_type]
    if (early := vehicle.opens - route.departure) > TOLERANCE:
        yield RouteViolation(
            "departure", f"leaves {span(early)} before its depot opens or its shift starts"
        )
    first_trip = route.trips()[0][1]
    for order in (problem.orders[stop] for stop in first_trip):
        if not vehicle.under_way and (early := order.release - route.departure) > TOLERANCE:
            yield RouteViolation(
                "release", f"leaves {span(early)} before {order.id} is released", order.id
            )
        if vehicle.under_way and not (order.aboard or vehicle.under_way.stock):
            yield RouteViolation("goods", f"has not fetched the goods for {order.id}", order.id)
    soonest = earliest_departure(problem, route.vehicle_type, first_trip)
    if route.departure > soonest + TOLERANCE and (vehicle.under_way or not problem.free_departure):
        yield RouteViolation("departure", "must leave when its depot opens")


def _loads(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Check the peak load of each trip, in each dimension, against the capacity."""
    vehicle = problem.vehicle_types[schedule.route.vehicle_type]
    trips = [[problem.orders[stop] for stop in stops] for _, stops in schedule.route.trips()]
    peaks = dict.fromkeys(vehicle.all_capacities, 0.0)
    for number, trip in enumerate(trips):
        under_way = (vehicle.under_way if number == 0 else None) or UnderWay()
        still_aboard = [order for later in trips[number + 1 :] for order in later if order.aboard]
        for name in vehicle.all_capacities:
            load = sum(order.all_loads.get(name, 0.0) for order in trip + still_aboard)
            peak = load + under_way.delivered.get(name, 0.0) * bool(under_way.stock and trip)
            load += under_way.collected.get(name, 0.0)
            for order in trip:
                load += order.returns.get(name, 0.0) - order.all_loads.get(name, 0.0)
                peak = max(peak, load)
            peaks[name] = max(peaks[name], peak)
    for name, capacity in vehicle.all_capacities.items():
        if peaks[name] > capacity + TOLERANCE:
            load_text = f"{peaks[name]:g}" + ("" if name == DEMAND else f" {name}")
            yield RouteViolation(
                "capacity", f"carries {load_text}, over its capacity of {capacity:g}"
            )


def _stops(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Check each stop's window, time aboard, road access, skills and pin."""
    vehicle, span = problem.vehicle_types[schedule.route.vehicle_type], problem.describe_span
    for visit in schedule.visits:
        order = visit.order
        if (late := visit.service_start - order.latest) > TOLERANCE:
            yield RouteViolation("window", f"is {span(late)} late at {order.id}", order.id, late)
        if (over := visit.service_start - visit.loaded_at - order.max_aboard) > TOLERANCE:
            yield RouteViolation("aboard", f"has {order.id} aboard {span(over)} too long", order.id)
        if order.id in vehicle.out_of_reach:
            yield RouteViolation("roads", f"may not use the roads to {order.id}", order.id)
        if lacking := order.skills - vehicle.skills:
            yield RouteViolation(
                "skills", f"lacks {', '.join(sorted(lacking))} for {order.id}", order.id
            )
        if not vehicle.may_take(order):
            yield RouteViolation(
                "pinned", f"serves {order.id}, pinned to {order.pinned_to}", order.id
            )


def _reloads(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Check the number of trips, and where and when the vehicle reloads."""
    route = schedule.route
    vehicle = problem.vehicle_types[route.vehicle_type]
    if len(route.reloads) > vehicle.max_reloads:
        trips, most = len(route.reloads) + 1, vehicle.max_reloads + 1
        yield RouteViolation("trips", f"makes {trips} trips, and may make {most:g}")
    for _, reload_depot in route.reloads:
        if reload_depot not in vehicle.reload_depots:
            yield RouteViolation(
                "reload", f"may not reload at {problem.reload_depots[reload_depot].id}"
            )
    for pause in schedule.pauses:
        if pause.reload_depot and (late := pause.arrival - pause.reload_depot.closes) > TOLERANCE:
            what = f"reaches {pause.reload_depot.id} {problem.describe_span(late)} after it closes"
            yield RouteViolation("reload", what, lateness=late)


def _limits(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Check the return time, and the caps on duration, stops and distance."""
    vehicle, span = problem.vehicle_types[schedule.route.vehicle_type], problem.describe_span
    if (late := schedule.return_time - vehicle.closes) > TOLERANCE:
        what = f"returns {span(late)} after its depot closes or its shift ends"
        yield RouteViolation("return", what, lateness=late)
    if (over := schedule.return_time - schedule.route.departure - vehicle.max_duration) > TOLERANCE:
        yield RouteViolation("duration", f"is out {span(over)} too long", lateness=over)
    if len(schedule.visits) > vehicle.max_stops:
        yield RouteViolation(
            "stops", f"makes {len(schedule.visits)} stops, and may make {vehicle.max_stops:g}"
        )
    if schedule.length > vehicle.max_km + TOLERANCE:
        yield RouteViolation(
            "distance", f"drives {schedule.length:.1f} km, and may drive {vehicle.max_km:g}"
        )


def _driver_break(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Check that a break that is owed is taken, and in time."""
    vehicle = problem.vehicle_types[schedule.route.vehicle_type]
    if vehicle.driver_break is None:
        return
    taken = [pause for pause in schedule.pauses if pause.reload_depot is None]
    if taken and (late := taken[0].start - vehicle.driver_break.latest) > TOLERANCE:
        yield RouteViolation(
            "break", f"takes its break {problem.describe_span(late)} late", lateness=late
        )
    is_out = vehicle.under_way or schedule.route.departure < vehicle.driver_break.latest - TOLERANCE
    if (
        not taken
        and is_out
        and (late := schedule.return_time - vehicle.driver_break.latest) > TOLERANCE
    ):
        # In a revision, this is a break that is taken on returning.
        yield RouteViolation("break", "takes no break", lateness=late)
