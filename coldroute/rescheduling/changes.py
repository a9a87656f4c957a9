"""Lists what a revision changes for each driver."""

import datetime as dt
import math
from collections.abc import Iterator

from coldroute.model.results.run import Change, TimedPlan, TimedRoute, TimedStop

_MIN_REPORTED_SHIFT_S = 60


def list_changes(old: TimedPlan, new: TimedPlan) -> tuple[Change, ...]:
    """Return the differences between two plans of one day, vehicle by vehicle."""
    was_on, is_on = (
        {stop.order_id: name for name, route in plan.routes.items() for stop in route.stops}
        for plan in (old, new)
    )
    reasons, changes = {left.order_id: left.reason for left in new.unassigned}, []
    for name in dict.fromkeys([*new.routes, *old.routes]):
        before, after = old.routes.get(name), new.routes.get(name)
        for stop in before.stops if before else ():
            if (taker := is_on.get(stop.order_id)) != name:
                why = f"{taker} takes it." if taker else reasons[stop.order_id]
                changes.append(_change(name, "removed", f"Leave out {stop.order_id}. {why}", stop))
        for stop in after.stops if after else ():
            if after and (giver := was_on.get(stop.order_id)) != name:
                changes.append(_change(name, "added", _describe_added(after, stop, giver), stop))
        if before and after:
            changes += _within_a_route(name, before, after)
    return tuple(changes)


def _change(vehicle: str, kind: str, message: str, stop: TimedStop | None = None) -> Change:
    return Change(
        vehicle=vehicle, kind=kind, message=message, order_id=stop.order_id if stop else ""
    )


def _describe_added(route: TimedRoute, stop: TimedStop, giver: str | None) -> str:
    depots = {pause.end: pause.depot for pause in route.pauses if pause.depot}
    loading = (
        f"Its goods leave {depots.get(stop.loaded_at, route.depot)} at {stop.loaded_at:%H:%M}."
    )
    instead = f", in place of {giver}" if giver else ""
    return f"Serve {stop.order_id} at {stop.service_start:%H:%M}{instead}. {loading}"


def _within_a_route(name: str, before: TimedRoute, after: TimedRoute) -> Iterator[Change]:
    """Yield the changes of sequence and time among the stops that a vehicle keeps."""
    old = {stop.order_id: stop for stop in before.stops}
    kept = [stop.order_id for stop in after.stops if stop.order_id in old]
    moved = [
        new for was, new in zip((i for i in old if i in kept), kept, strict=True) if was != new
    ]
    if moved:
        sequence = [stop.order_id for stop in after.stops]
        span = sequence[sequence.index(moved[0]) : sequence.index(moved[-1]) + 1]
        yield _change(name, "reordered", f"Serve these in a new order: {', '.join(span)}.")
    if _differ(after.departure, before.departure):
        yield _change(
            name, "retimed", f"Leave at {after.departure:%H:%M}, not {before.departure:%H:%M}."
        )
    for stop in after.stops:
        was = old.get(stop.order_id, stop)
        if _differ(stop.service_start, was.service_start) or (stop.late_s and not was.late_s):
            late = f" That is {math.ceil(stop.late_s / 60)} min late." if stop.late_s else ""
            times = f"{stop.service_start:%H:%M}, not {was.service_start:%H:%M}"
            yield _change(name, "retimed", f"{stop.order_id} is at {times}.{late}", stop)
    if _differ(after.return_time, before.return_time):
        times = f"{after.return_time:%H:%M}, not {before.return_time:%H:%M}"
        yield _change(name, "retimed", f"The day ends at {times}.")


def _differ(one: dt.datetime, other: dt.datetime) -> bool:
    return abs(one.timestamp() - other.timestamp()) >= _MIN_REPORTED_SHIFT_S
