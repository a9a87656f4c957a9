"""A plan's GeoJSON features, with flat properties and local times that carry their offset."""

import datetime as dt
from collections.abc import Iterator
from typing import Any
from zoneinfo import ZoneInfo

from coldroute.model.geometry import from_wkb, pieces_m
from coldroute.model.inputs.deliveries import Delivery, fitted_cells
from coldroute.model.network.roads import OSM_CREDIT
from coldroute.model.results.run import Run, TimedPlan, TimedRoute, planned_breaks

Json = dict[str, Any]
_Feature = tuple[Json | None, Json]
"""Geometry and properties. An order whose address was not found has no geometry."""


def feature_collection(run: Run, plan: TimedPlan, name: str) -> Json:
    """Return one of the plan's LAYERS as a GeoJSON FeatureCollection."""
    note = {"data_note": run.note} if run.note else {}
    features = [
        {"type": "Feature", "id": number, "geometry": geometry, "properties": properties | note}
        for number, (geometry, properties) in enumerate(LAYERS[name](run, plan), start=1)
    ]
    credit = {"attribution": OSM_CREDIT} if run.has_roads else {}
    return {"type": "FeatureCollection", "name": name, **credit, **note, "features": features}


def _routes(run: Run, plan: TimedPlan) -> Iterator[_Feature]:
    for vehicle, route in plan.routes.items():
        breaks = [pause for pause in route.pauses if pause.kind == "break"]
        taken, orders = next(iter(breaks), None), (run.orders[s.order_id] for s in route.stops)
        properties = {
            "vehicle": vehicle,
            "vehicle_type": route.vehicle_type,
            "depot": route.depot,
            "departure": route.departure.isoformat(),
            "return": route.return_time.isoformat(),
            "stops": len(route.stops),
            "load": round(sum(order.demand for order in orders if not order.drop_off_id), 6),
            "distance_m": round(route.distance_m, 2),
            "drawn": route.drawn,
            "captured_legs": route.captured_legs,
            **{name: round(value, 6) for name, value in route.objectives._asdict().items()},
            "end_depot": route.end_depot,
            "trips": 1 + sum(pause.kind == "reload" for pause in route.pauses),
            "break_after": taken and taken.after,
            "break_start": taken and taken.start.isoformat(),
            "break_end": taken and taken.end.isoformat(),
            "breaks": len(breaks),
            "break_places": _break_places(route),
        }
        yield {"type": "LineString", "coordinates": route.line}, properties


def _break_places(route: TimedRoute) -> str | None:
    """List the planned breaks as "stops before it:window", unless `break_after` says it all."""
    if [pause.window for pause in route.pauses if pause.kind == "break"] in ([], [1]):
        return None
    return ";".join(f"{after}:{number + 1}" for after, number in planned_breaks(route)) or "none"


def _legs(run: Run, plan: TimedPlan) -> Iterator[_Feature]:
    for vehicle, route in plan.routes.items():
        starts = [(None, route.departure), *((s.order_id, s.departure) for s in route.stops)]
        ends = [*((s.order_id, s.arrival) for s in route.stops), (None, route.return_time)]
        for index, wkb in enumerate(route.legs_wkb):
            (origin, departure), (destination, arrival) = starts[index], ends[index]
            points = from_wkb(wkb)
            properties = {
                "vehicle": vehicle,
                "sequence": index + 1,
                "from_order": origin,
                "to_order": destination,
                "departure": departure.isoformat(),
                "arrival": arrival.isoformat(),
                "duration_s": arrival.timestamp() - departure.timestamp(),
                "length_m": round(float(pieces_m(points).sum()), 2),
                "drawn": route.drawn,
            }
            yield {"type": "LineString", "coordinates": points.round(7).tolist()}, properties


def _stops(run: Run, plan: TimedPlan) -> Iterator[_Feature]:
    rule_columns = _rule_columns(run)
    for vehicle, route in plan.routes.items():
        reloads = {pause.after + 1: pause for pause in route.pauses if pause.kind == "reload"}
        for sequence, stop in enumerate(route.stops, start=1):
            properties = {
                "vehicle": vehicle,
                "sequence": sequence,
                "loaded_at": stop.loaded_at.isoformat(),
                "arrival": stop.arrival.isoformat(),
                "service_start": stop.service_start.isoformat(),
                "departure": stop.departure.isoformat(),
                "quality_loss": round(stop.quality_loss, 6),
                "arrival_p10": stop.arrival_p10 and stop.arrival_p10.isoformat(),
                "arrival_p90": stop.arrival_p90 and stop.arrival_p90.isoformat(),
                "on_time_probability": stop.on_time_probability,
                "trip": 1 + sum(p.end <= stop.loaded_at for p in reloads.values()),
                "reload_at": reloads[sequence].depot if sequence in reloads else "",
                "late_min": round(stop.late_s / 60, 2),
                "walk_m": stop.walk_m,
            }
            yield _order_feature(run, run.orders[stop.order_id], properties, rule_columns)


def _unassigned(run: Run, plan: TimedPlan) -> Iterator[_Feature]:
    rule_columns = _rule_columns(run)
    for order in plan.unassigned:
        properties = {"reason": order.reason, "reason_code": order.code}
        yield _order_feature(run, run.orders[order.order_id], properties, rule_columns)


def _rule_cells(order: Delivery) -> Json:
    return fitted_cells(order) | ({"drop_off_id": order.drop_off_id} if order.drop_off_id else {})


def _rule_columns(run: Run) -> list[str]:
    """Name the cells that any order has, so that all features get the same fields."""
    return sorted({name for order in run.orders.values() for name in _rule_cells(order)})


def _order_feature(run: Run, order: Delivery, outcome: Json, rule_columns: list[str]) -> _Feature:
    midnight = dt.datetime.combine(run.date, dt.time(), ZoneInfo(run.timezone))

    def local(clock_s: float | None, fold: int) -> str | None:
        if clock_s is None:
            return None
        return (midnight + dt.timedelta(seconds=clock_s)).replace(fold=fold).isoformat()

    properties = {"order_id": order.id, "name": order.name, **outcome}
    products = dict.fromkeys(line.product for line in order.goods)
    properties |= {"demand": order.demand, "product": ";".join(products)}
    properties |= {"service_min": order.service_min, "skills": ";".join(order.skills)}
    properties["window_start"] = local(order.window_start_s, fold=0)
    properties["window_end"] = local(order.window_end_s, fold=1)
    cells = _rule_cells(order)
    properties |= {name: cells.get(name) for name in rule_columns}
    if order.match:
        properties |= {"match": order.match.kind, "matched_address": order.match.address}
    returns = {f"returns_{name}": order.returns.get(name, 0.0) for name in order.loads}
    for heading, text in {**order.loads, **returns, **order.other_columns}.items():
        while heading in properties:
            heading = f"order_{heading}"
        properties[heading] = text
    point = {"type": "Point", "coordinates": [order.lon, order.lat]}
    return None if order.lon is None else point, properties


LAYERS = {"routes": _routes, "legs": _legs, "stops": _stops, "unassigned": _unassigned}
