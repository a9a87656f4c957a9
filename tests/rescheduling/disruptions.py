"""The MPMOACS paper's disruptions (section IV-F): five edges that are still to come slow down."""

from dataclasses import replace

from coldroute.model.checker.schedule import schedule_route
from coldroute.model.problem.definition import Ageing, UnderWay
from coldroute.model.problem.plan import Objectives, Plan, Route, total
from coldroute.rescheduling.reoptimisation import softened

EDGES = 5


def disrupted(problem, evaluation, factor, random, time):
    """Return what is left of the day, the plan that changes nothing, and the cost so far.

    A vehicle keeps the stop that it is driving to, and its goods. No other vehicle is sent out.
    """
    orders, kinds, routes, ahead = [], [], [], []
    for number, schedule in enumerate(evaluation.schedules):
        leaves = [schedule.route.departure, *(visit.departure for visit in schedule.visits)]
        kept = sum(leave < time for leave in leaves)
        if kept > len(schedule.visits):
            continue
        done, rest, name = schedule.visits[:kept], schedule.visits[kept:], f"vehicle {number}"
        ageing = Ageing(leaves[0], sum(visit.order.service for visit in done))
        kind = problem.vehicle_types[schedule.route.vehicle_type]
        start = done[-1].order.place if done else kind.start
        kinds.append(
            replace(
                kind,
                count=1,
                names=(name,),
                start=start,
                opens=leaves[kept],
                fixed_cost=0.0,
                under_way=UnderWay(),
            )
        )
        routes.append(
            Route(len(routes), leaves[kept], tuple(range(len(orders), len(orders) + len(rest))))
        )
        orders += [replace(visit.order, aboard=ageing, pinned_to=name) for visit in rest]
        ahead += [leg[:2] for leg in schedule.legs[kept:]]

    left = softened(replace(problem, orders=tuple(orders), vehicle_types=tuple(kinds)))
    to_come = total(schedule_route(left, route).objectives for route in routes)
    spent = Objectives(*(a - b for a, b in zip(evaluation.objectives, to_come, strict=True)))
    speeds = problem.table.speeds.copy()
    for edge in random.permutation(len(ahead))[:EDGES]:
        speeds[problem.table.profile[ahead[edge]]] *= factor
    return replace(left, table=replace(problem.table, speeds=speeds)), Plan(tuple(routes)), spent
