"""The rules that a single route can break."""

from collections.abc import Iterator
from typing import NamedTuple

from coldroute.model.problem import DEMAND, TOLERANCE, Problem, UnderWay
from coldroute.model.schedule import Schedule


class Fault(NamedTuple):
    """A broken rule. `what` completes a sentence about the vehicle."""

    rule: str
    what: str
    order_id: str | None = None
    lateness: float = 0.0
    """By how much, if the rule is a deadline that a revision may miss."""


def route_faults(problem: Problem, schedule: Schedule) -> Iterator[Fault]:
    """Yield a route's faults, its missed deadlines among them."""
    for check in (_departure, _loads, _stops, _reloads, _limits, _rest):
        yield from check(problem, schedule)


def lateness(problem: Problem, schedule: Schedule) -> float:
    """Add up how far a route misses its deadlines (MPMOACS paper, equation 33)."""
    return sum(fault.lateness for fault in route_faults(problem, schedule))


def earliest_departure(problem: Problem, kind: int, first_trip: tuple[int, ...]) -> float:
    """Return when a vehicle's shift has begun and its first goods are released."""
    vehicle = problem.vehicle_types[kind]
    loaded = () if vehicle.under_way else first_trip
    return max((vehicle.opens, *(problem.orders[stop].release for stop in loaded)))


def _departure(problem: Problem, schedule: Schedule) -> Iterator[Fault]:
    route, span = schedule.route, problem.describe_span
    vehicle = problem.vehicle_types[route.vehicle_type]
    if (early := vehicle.opens - route.departure) > TOLERANCE:
        yield Fault("departure", f"leaves {span(early)} before its depot opens or its shift starts")
    first_trip = route.trips()[0][1]
    for order in (problem.orders[stop] for stop in first_trip):
        if not vehicle.under_way and (early := order.release - route.departure) > TOLERANCE:
            yield Fault("release", f"leaves {span(early)} before {order.id} is released", order.id)
        if vehicle.under_way and not (order.aboard or vehicle.under_way.stock):
            yield Fault("goods", f"has not fetched the goods for {order.id}", order.id)
    soonest = earliest_departure(problem, route.vehicle_type, first_trip)
    if route.departure > soonest + TOLERANCE and (vehicle.under_way or not problem.free_departure):
        yield Fault("departure", "must leave when its depot opens")


def _loads(problem: Problem, schedule: Schedule) -> Iterator[Fault]:
    vehicle = problem.vehicle_types[schedule.route.vehicle_type]
    trips = [[problem.orders[stop] for stop in stops] for _, stops in schedule.route.trips()]
    peaks = dict.fromkeys(vehicle.all_capacities, 0.0)
    for number, trip in enumerate(trips):
        so_far = (vehicle.under_way if number == 0 else None) or UnderWay()
        riding_on = [order for later in trips[number + 1 :] for order in later if order.aboard]
        for name in vehicle.all_capacities:
            load = sum(order.all_loads.get(name, 0.0) for order in trip + riding_on)
            peak = load + so_far.delivered.get(name, 0.0) * bool(so_far.stock and trip)
            load += so_far.collected.get(name, 0.0)
            for order in trip:
                load += order.returns.get(name, 0.0) - order.all_loads.get(name, 0.0)
                peak = max(peak, load)
            peaks[name] = max(peaks[name], peak)
    for name, capacity in vehicle.all_capacities.items():
        if peaks[name] > capacity + TOLERANCE:
            load_text = f"{peaks[name]:g}" + ("" if name == DEMAND else f" {name}")
            yield Fault("capacity", f"carries {load_text}, over its capacity of {capacity:g}")


def _stops(problem: Problem, schedule: Schedule) -> Iterator[Fault]:
    vehicle, span = problem.vehicle_types[schedule.route.vehicle_type], problem.describe_span
    for visit in schedule.visits:
        order = visit.order
        if (late := visit.service_start - order.latest) > TOLERANCE:
            yield Fault("window", f"is {span(late)} late at {order.id}", order.id, late)
        if (over := visit.service_start - visit.loaded_at - order.longest_aboard) > TOLERANCE:
            yield Fault("aboard", f"has {order.id} aboard {span(over)} too long", order.id)
        if order.id in vehicle.out_of_reach:
            yield Fault("roads", f"may not use the roads to {order.id}", order.id)
        if lacking := order.skills - vehicle.skills:
            yield Fault("skills", f"lacks {', '.join(sorted(lacking))} for {order.id}", order.id)
        if not vehicle.may_take(order):
            yield Fault("pinned", f"serves {order.id}, pinned to {order.pinned_to}", order.id)


def _reloads(problem: Problem, schedule: Schedule) -> Iterator[Fault]:
    route = schedule.route
    vehicle = problem.vehicle_types[route.vehicle_type]
    if len(route.reloads) > vehicle.most_reloads:
        trips, most = len(route.reloads) + 1, vehicle.most_reloads + 1
        yield Fault("trips", f"makes {trips} trips, and may make {most:g}")
    for _, dock in route.reloads:
        if dock not in vehicle.docks:
            yield Fault("reload", f"may not reload at {problem.docks[dock].id}")
    for pause in schedule.pauses:
        if pause.dock and (late := pause.arrival - pause.dock.closes) > TOLERANCE:
            what = f"reaches {pause.dock.id} {problem.describe_span(late)} after it closes"
            yield Fault("reload", what, lateness=late)


def _limits(problem: Problem, schedule: Schedule) -> Iterator[Fault]:
    vehicle, span = problem.vehicle_types[schedule.route.vehicle_type], problem.describe_span
    if (late := schedule.return_time - vehicle.closes) > TOLERANCE:
        what = f"returns {span(late)} after its depot closes or its shift ends"
        yield Fault("return", what, lateness=late)
    if (over := schedule.return_time - schedule.route.departure - vehicle.longest) > TOLERANCE:
        yield Fault("duration", f"is out {span(over)} too long", lateness=over)
    if len(schedule.visits) > vehicle.most_stops:
        yield Fault(
            "stops", f"makes {len(schedule.visits)} stops, and may make {vehicle.most_stops:g}"
        )
    if schedule.length > vehicle.most_km + TOLERANCE:
        yield Fault(
            "distance", f"drives {schedule.length:.1f} km, and may drive {vehicle.most_km:g}"
        )


def _rest(problem: Problem, schedule: Schedule) -> Iterator[Fault]:
    vehicle = problem.vehicle_types[schedule.route.vehicle_type]
    if vehicle.rest is None:
        return
    taken = [pause for pause in schedule.pauses if pause.dock is None]
    if taken and (late := taken[0].start - vehicle.rest.latest) > TOLERANCE:
        yield Fault("break", f"takes its break {problem.describe_span(late)} late", lateness=late)
    is_out = vehicle.under_way or schedule.route.departure < vehicle.rest.latest - TOLERANCE
    if not taken and is_out and (late := schedule.return_time - vehicle.rest.latest) > TOLERANCE:
        # In a revision, this is a break that is taken on returning.
        yield Fault("break", "takes no break", lateness=late)
