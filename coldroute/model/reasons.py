"""Says why an order was left out, by trying it alone on every vehicle type."""

from coldroute.model.checker import TOLERANCE
from coldroute.model.plan import Route
from coldroute.model.problem import Problem
from coldroute.model.schedule import schedule_route


def why_unassigned(problem: Problem, stop: int) -> tuple[str, str]:
    """Return a code for programs and a sentence for people."""
    order = problem.orders[stop]
    able = {
        index: vehicle
        for index, vehicle in enumerate(problem.vehicle_types)
        if vehicle.count and order.skills <= vehicle.skills
    }
    if not able:
        return "skills", f"No vehicle has all that it needs: {', '.join(sorted(order.skills))}."

    able = {index: v for index, v in able.items() if order.id not in v.out_of_reach}
    if not able:
        return "roads", "The roads to it are closed to vehicles of the fleet's size."

    most = max(vehicle.capacity for vehicle in able.values())
    if order.demand > most + TOLERANCE:
        return (
            "too_heavy",
            f"Its demand of {order.demand:g} is over the largest capacity, {most:g}.",
        )

    trips = [
        (vehicle, schedule_route(problem, Route(index, vehicle.opens, (stop,))))
        for index, vehicle in able.items()
        if order.demand <= vehicle.capacity + TOLERANCE
    ]
    late = [trip.visits[0].service_start - order.latest for _, trip in trips]
    if min(late) > TOLERANCE:
        span = problem.describe_span(min(late))
        return "window", f"A vehicle sent straight there arrives {span} after its window ends."

    overtime = min(
        trip.return_time - vehicle.closes
        for (vehicle, trip), lateness in zip(trips, late, strict=True)
        if lateness <= TOLERANCE
    )
    if overtime > TOLERANCE:
        span = problem.describe_span(overtime)
        return "depot_closes", f"A vehicle that serves it returns {span} after the depot closes."
    return "crowded_out", "It could be served alone, but the other orders take up the fleet."
