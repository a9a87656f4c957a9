"""Validates events against the run and the roads that they refer to."""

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
    """Return the events that have been applied to a run."""
    return [Event.from_json(text) for text in run.revision.history] if run.revision else []


def new_events(events: Sequence[Event], run: Run) -> list[Event]:
    """Return the distinct events that have not been applied to a run."""
    known = {event.key for event in history_of(run)}
    return [event for key, event in {e.key: e for e in events}.items() if key not in known]


def validate_events(
    events: Sequence[Event],
    run: Run,
    plan: TimedPlan,
    roads: RoadIndex | None,
    day: Day,
    source: Source,
) -> list[Event]:
    """Refuse events that name unknown orders or roads. Fill in the paths of named legs."""
    errors, known = ErrorCollector(source), {*run.orders, *(e.order_id for e in events if e.order)}
    taken = {stop.order_id for route in plan.routes.values() for stop in route.stops}
    placed = []
    for event in events:
        try:
            day.elapsed(event.time_s)
            if event.kind in ON_THE_ROADS:
                event = _validate_road_event(event, plan, roads)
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


def _validate_road_event(event: Event, plan: TimedPlan, roads: RoadIndex | None) -> Event:
    if roads is None:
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
        if not roads.roads_of(replace(event, way_ids=(way_id,))).any():
            raise ValueError(
                f"way {way_id} is not among the city's roads. Correct it, or give an area."
            )
    if not roads.roads_of(event).any():
        raise ValueError("no road lies in this area. Give longitude before latitude, or widen it.")
    return event


def _legs(plan: TimedPlan) -> Iterator[tuple[tuple[str, str], bytes]]:
    for route in plan.routes.values():
        stops = ["", *(stop.order_id for stop in route.stops), ""]
        yield from zip(pairwise(stops), route.legs_wkb, strict=True)
