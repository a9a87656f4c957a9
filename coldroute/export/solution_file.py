"""Writes an instance's plans as JSON, or one of them as a VRPLIB solution."""

import json
from dataclasses import asdict

from coldroute.model.results.instance_results import Solved, SolvedPlan


def to_plans_json(solved: Solved, **more: object) -> str:
    """Return all the plans, and `more`. A route has a `vehicle` only if the vehicles differ."""
    plans = asdict(solved, dict_factory=lambda items: {k: v for k, v in items if v is not None})
    return json.dumps({"plans": plans["plans"], **more}) + "\n"


def to_sol(plan: SolvedPlan, cost: float, vehicles: int) -> str:
    """Return a `.sol` file. Route k is vehicle k, so all of `vehicles` get a line."""
    stops = {route.vehicle or k: route.stops for k, route in enumerate(plan.routes, start=1)}
    lines = [
        " ".join([f"Route #{k}:", *map(str, stops.get(k, ()))])
        for k in range(1, max(vehicles, len(stops)) + 1)
    ]
    return "\n".join([*lines, f"Cost: {cost:.10g}", ""])
