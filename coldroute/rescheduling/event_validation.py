"""Checks events against the run that they are about, and finds what they need of the city."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from coldroute.errors import ErrorCollector, Source, suggest
from coldroute.model.clock import Day
from coldroute.model.geometry import from_wkb
from coldroute.model.inputs.events import ON_THE_ROADS, Event
from coldroute.model.results.run import Run, TimedPlan
from coldroute.rescheduling.road_index import RoadIndex


def history_of(run: Run) -> list[Event]:
    """Return the events that a run has taken in."""
    return [Event.from_json(text) for text in run.revision.history] if run.revision else []


def new_events(events: Sequence[Event], run: Run) -> list[Event]:
    """Leave out the repeats, and the events that the run has taken in."""
    known = {event.key for event in history_of(run)}
    return [event for key, event in {e.key: e for e in events}.items() if key not in known]


def checked(
    events: Sequence[Event],
    run: Run,
    plan: TimedPlan,
    streets: RoadIndex | None,
    day: Day,
    source: Source,
) -> list[Event]:
    """Refuse events that name what is not there. Return them with their legs' paths."""
    errors, known = ErrorCollector(source), {*run.orders, *(e.order_id for e in events if e.order)}
    taken = {stop.order_id for route in plan.routes.values() for stop in route.stops}
    placed = []
    for event in events:
        try:
            day.elapsed(event.time_s)
            if event.kind in ON_THE_ROADS:
                event = _on_the_map(event, plan, streets)
            elif event.kind == "add" and event.order_id in taken:
                raise ValueError(
                    f"there is an order '{event.order_id}' already. Give the new one its own id."
                )
            elif event.kind == "add":
                taken.add(event.order_id)
            elif event.order_id and event.order_id not in known:
                hint = suggest(event.order_id, known, "Correct the id.")
                raise ValueError(f"run {run.id} has no order '{event.order_id}'. {hint}")
        except ValueError as error:
            errors.add(event.line, str(error))
        placed.append(event)
    errors.raise_if_any()
    return placed


def _on_the_map(event: Event, plan: TimedPlan, streets: RoadIndex | None) -> Event:
    if streets is None:
        raise ValueError(
            "this city has no roads to slow or close. Report a vehicle as late instead."
        )
    if event.leg:
        paths = [
            wkb
            for ends, wkb in _legs(plan)
            if all(a in ("", b) for a, b in zip(event.leg, ends, strict=True))
        ]
        if not paths:
            raise ValueError(
                "the plan has no such leg. Give to_order alone, or two stops in a row."
            )
        return replace(event, path=tuple(map(tuple, from_wkb(paths[0]).tolist())))
    for way_id in event.way_ids:
        if not streets.roads_of(replace(event, way_ids=(way_id,))).any():
            raise ValueError(
                f"way {way_id} is not among the city's roads. Correct it, or give an area."
            )
    if not streets.roads_of(event).any():
        raise ValueError("no road lies in this area. Give longitude before latitude, or widen it.")
    return event


def _legs(plan: TimedPlan) -> Iterator[tuple[tuple[str, str], bytes]]:
    for route in plan.routes.values():
        stops = ["", *(stop.order_id for stop in route.stops), ""]
        yield from zip(pairwise(stops), route.legs_wkb, strict=True)


def orders_in_play(run: Run, plan: TimedPlan, events: Sequence[Event], day: Day) -> set[str]:
    """Return the ids of the orders that need a place in the table: few that are served do."""
    done = {event.order_id for event in events if event.kind == "done"}
    since = min((day.elapsed(event.time_s) for event in events), default=math.inf)
    since = min(since, day.hours(run.revision.at)) if run.revision else since
    wanted = {event.order_id for event in events if event.order}
    for route in plan.routes.values():
        is_open = [s.order_id in done or day.hours(s.departure) >= since for s in route.stops]
        first = max([*is_open, True].index(True) - 1, 0)
        wanted |= {stop.order_id for stop in route.stops[first:]}
    return wanted
