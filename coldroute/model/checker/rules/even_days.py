"""Even days. An uneven one breaks no rule, but a search counts it as dearer."""

from coldroute.model.checker.schedule import Schedule
from coldroute.model.problem.definition import Problem


def charge(problem: Problem, schedule: Schedule) -> float:
    """Return what a route is charged for exceeding its fair share, in units of crew cost."""
    if (share := problem.vehicle_types[schedule.route.vehicle_type].fair_share) is None:
        return 0.0
    hours, stops = schedule.return_time - schedule.route.departure, len(schedule.visits)
    return share.price * max(hours - share.hours, stops - share.stops, 0.0) ** 2
