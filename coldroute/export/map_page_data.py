"""What the map page draws, as compact JSON. `web/data.js` unpacks it.

A route or a leg that several plans share is listed once. Times are seconds since the run's
midnight. A line is delta-encoded: a flat list of millionths of a degree, each point less the one
before.
"""

import base64
import datetime as dt
import math
from collections.abc import Hashable, Sequence
from dataclasses import asdict
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import shapely
from numpy.typing import NDArray

from coldroute.export import order_text
from coldroute.export.road_speeds import LocalHour, RoadSpeeds
from coldroute.model.arrays import Floats, Integers
from coldroute.model.clock import Day
from coldroute.model.network.roads import Roads
from coldroute.model.results.colours import PALETTE
from coldroute.model.results.plan_features import Json
from coldroute.model.results.run import LONG_WALK_M, Run, TimedRoute

_MAX_ROADS = 100_000
"""Beyond this the backdrop drops the smallest roads that are farthest from the middle."""
_MIN_MARGIN_DEGREES = 0.02
_SIMPLIFY_TOLERANCE_DEGREES = 5e-6
_RANKS = {"motorway": 0, "trunk": 0, "primary": 1, "secondary": 1, "tertiary": 2, "service": 4}
_ORDINARY_RANK = 3


def map_page_data(run: Run, road_speeds: RoadSpeeds | None) -> Json:
    """Return all that the page needs for every plan of a run."""
    day = Day(run.date, ZoneInfo(run.timezone))
    routes = {id(route): route for plan in run.front for route in plan.routes.values()}
    legs = _numbered([leg for route in routes.values() for leg in route.legs_wkb])
    route_numbers, order_numbers = _numbered(list(routes)), _numbered(sorted(run.orders))
    reasons = _numbered([unassigned.reason for plan in run.front for unassigned in plan.unassigned])
    lines = shapely.from_wkb(np.array(list(legs), object))
    places = np.reshape([o.position for o in run.orders.values() if o.lon is not None], (-1, 2))
    extent = shapely.get_coordinates(lines) if legs else places
    hours = math.ceil(max([24, *(day.hours(route.return_time) for route in routes.values())]))
    return {
        "run": _run_details(run, day),
        "palette": PALETTE,
        "orders": _orders(run, day),
        "legs": _delta_encode(lines),
        "routes": [_route(route, day, legs, order_numbers) for route in routes.values()],
        "reasons": list(reasons),
        "plans": [
            {
                "routes": [(name, route_numbers[id(r)]) for name, r in plan.routes.items()],
                "fees": plan.fees,
                "unassigned": [
                    (order_numbers[unassigned.order_id], reasons[unassigned.reason])
                    for unassigned in plan.unassigned
                ],
            }
            for plan in run.front
        ],
        "shortlist": [asdict(entry) for entry in run.shortlist()],
        "streets": road_speeds and _backdrop(road_speeds, run, day, hours, extent),
    }


def _numbered(items: Sequence[Hashable]) -> dict[Any, int]:
    """Return a number from 0 for each distinct item, in order of first appearance."""
    return {item: number for number, item in enumerate(dict.fromkeys(items))}


def _seconds(moment: dt.datetime | None, day: Day) -> int | None:
    return None if moment is None else round(moment.timestamp() - day.midnight_s)


def _delta_encode(lines: NDArray[Any]) -> list[list[int]]:
    """Delta-encode lines, without the points that are too near to straight to be seen."""
    simplified = shapely.simplify(lines, _SIMPLIFY_TOLERANCE_DEGREES, preserve_topology=False)
    simplified = np.where(shapely.is_empty(simplified), lines, simplified)
    points = (shapely.get_coordinates(simplified) * 1e6).round().astype(np.int64)
    bounds = np.concatenate([[0], np.cumsum(shapely.get_num_coordinates(simplified))])
    deltas = np.diff(points, axis=0, prepend=0)
    deltas[bounds[:-1]] = points[bounds[:-1]]
    flat = deltas.ravel().tolist()
    return [flat[2 * start : 2 * end] for start, end in pairwise(bounds.tolist())]


def _run_details(run: Run, day: Day) -> Json:
    revision = run.revision and {
        "revises": run.revision.revises,
        "number": run.revision.number,
        "at": _seconds(run.revision.at, day),
        "events": run.revision.events,
        "changes": [asdict(change) for change in run.revision.changes],
    }
    return {
        "id": run.id,
        "timezone": run.timezone,
        "midnight": day.midnight_s,
        "longWalk": LONG_WALK_M,
        "hasRoads": run.has_roads,
        "revision": revision,
        "evenDays": run.even_days and run.even_days.describe(),
    }


def _orders(run: Run, day: Day) -> list[Json]:
    order_values = order_text.order_values(run)
    return [
        {
            "id": order.id,
            "name": order.name,
            "at": None if order.lon is None else (order.lat, order.lon),
            "isPickup": bool(order.drop_off_id),
            "goods": order_text.describe_goods(order),
            "worth": order_values[order.id],
            "windows": [[_seconds(end, day) for end in w] for w in order_text.windows(run, order)],
            "windowText": order_text.describe_windows(run, order),
            "details": [item for item in order_text.details(order).items() if item[1]],
        }
        for order in (run.orders[order_id] for order_id in sorted(run.orders))
    ]


def _route(route: TimedRoute, day: Day, legs: dict[bytes, int], numbers: dict[str, int]) -> Json:
    """Encode a route. Each stop is a row of numbers, which `unpackVehicle` in data.js reads."""
    stops, before_s = [], route.departure.timestamp()
    for stop in route.stops:  # Durations are shorter than times, and repeat more.
        arrival_s, start_s = stop.arrival.timestamp(), stop.service_start.timestamp()
        departure_s = stop.departure.timestamp()
        row: list[float] = [
            numbers[stop.order_id],
            round(arrival_s - before_s),  # driving
            round(start_s - arrival_s),  # waiting
            round(departure_s - start_s),  # serving
            round(start_s - stop.loaded_at.timestamp()),  # aboard
            float(f"{stop.quality_loss:.4g}"),
            math.ceil(stop.late_s),
            round(stop.walk_m or 0),
        ]
        if stop.arrival_p10 and stop.arrival_p90 and stop.on_time_probability is not None:
            row += [round(t.timestamp() - arrival_s) for t in (stop.arrival_p10, stop.arrival_p90)]
            row.append(math.floor(100 * stop.on_time_probability))
        stops.append(row)
        before_s = departure_s
    return {
        "depot": route.depot,
        "endDepot": route.end_depot,
        "start": _seconds(route.departure, day),
        "end": _seconds(route.return_time, day),
        "metres": round(route.distance_m),
        "costs": [round(value, 6) for value in route.objectives],
        "legs": [legs[leg] for leg in route.legs_wkb],
        "stops": stops,
        "pauses": [
            {
                "kind": pause.kind,
                "after": pause.after,
                "depot": pause.depot,
                "start": _seconds(pause.start, day),
                "end": _seconds(pause.end, day),
                "at": (pause.lat, pause.lon),
            }
            for pause in route.pauses
        ],
    }


def _backdrop(
    road_speeds: RoadSpeeds, run: Run, day: Day, hours: int, points: Floats
) -> Json | None:
    """Encode the roads around some points, with their hourly speeds, if there are any."""
    roads = road_speeds.roads
    ranks = np.array([_RANKS.get(k.removesuffix("_link"), _ORDINARY_RANK) for k in roads.highway])
    shown = _roads_around(roads, ranks, points if len(points) else roads.points)
    if not len(shown):
        return None
    names = _numbered(roads.name[shown].tolist())
    moments = [day.moment(hour) for hour in range(hours)]
    speed_kmh = np.array(
        [road_speeds.speed_kmh(LocalHour.on(m.date(), m.hour))[shown] for m in moments]
    )
    return {
        "source": road_speeds.source,
        "asPlanned": run.has_roads and road_speeds.fitted_at == run.fitted_at,
        "lines": _delta_encode(road_speeds.shapes[shown]),
        "ranks": ranks[shown].tolist(),
        "twoWay": (roads.reverse[shown] >= 0).astype(int).tolist(),
        "names": list(names),
        "named": [names[name] for name in roads.name[shown]],
        "hours": hours,
        "speeds": base64.b64encode(
            speed_kmh.round().clip(1, 255).astype(np.uint8).tobytes()
        ).decode(),
    }


def _roads_around(roads: Roads, ranks: Integers, points: Floats) -> Integers:
    """Return the indices of the roads in the points' bounding box, widened by a margin."""
    low, high = points.min(axis=0), points.max(axis=0)
    reach = (high - low) / 2 + max((high - low).max() / 2, _MIN_MARGIN_DEGREES)
    away = (abs(roads.points - (low + high) / 2) / reach).max(axis=1)
    away = np.minimum.reduceat(away, roads.first_point[:-1])
    near = np.flatnonzero(away <= 1)
    return np.sort(near[np.argsort(away[near] * (1 + ranks[near]))[:_MAX_ROADS]])
