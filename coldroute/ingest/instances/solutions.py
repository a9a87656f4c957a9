"""Reads plans for an instance: what `solve` returned, its JSON file, or a VRPLIB solution."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

from coldroute.argument_names import argument
from coldroute.errors import InputError
from coldroute.ingest.decoding import read_text
from coldroute.ingest.plans import reading_json
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Plan, Route
from coldroute.model.results.instance_results import Solved

_SOL_ROUTE = re.compile(r"^\s*Route\s*#?\s*(\d+)\s*:(.*)", re.MULTILINE)


def read_solved_plans(solved: Path | Solved, problem: Problem) -> list[Plan]:
    """Return the plans.

    A `.sol` file gives no departures, so its routes' are NaN. Nor does it list what it leaves out,
    so the orders with a fee that are on no route are unassigned.
    """
    reader = _PlanReader(problem, str(solved) if isinstance(solved, Path) else "plan")
    text = read_text(solved) if isinstance(solved, Path) else ""
    if (lines := _SOL_ROUTE.findall(text)) or text.startswith("Cost"):
        routes = [{"vehicle": int(k), "departure": math.nan, "stops": s.split()} for k, s in lines]
        served = {stop for _, stops in lines for stop in stops.split()}
        forgone = [order.id for order in problem.orders if order.has_fee and order.id not in served]
        return [reader.plan({"routes": [r for r in routes if r["stops"]], "unassigned": forgone})]
    with reading_json(solved) if isinstance(solved, Path) else nullcontext(asdict(solved)) as file:
        plans = [reader.plan(plan) for plan in file["plans"]]
    if not plans:
        raise InputError(f"{reader.name}: its list of plans is empty. Write it again with solve.")
    return plans


class _PlanReader:
    """Turns the published numbers of customers, depots and vehicles into a problem's indices."""

    def __init__(self, problem: Problem, name: str) -> None:
        self.name = name
        self._orders = {order.id: index for index, order in enumerate(problem.orders)}
        self._depots = {depot.id: index for index, depot in enumerate(problem.reload_depots)}
        numbers = problem.vehicle_numbers()
        self._types = {n: index for index, own in enumerate(numbers) for n in own if numbers[1:]}

    def plan(self, record: Mapping[str, Any]) -> Plan:
        """Read one plan's record."""
        routes = tuple(map(self._route, record["routes"]))
        return Plan(routes, self._indices(record.get("unassigned", [])))

    def _route(self, record: Mapping[str, Any]) -> Route:
        customers: list[object] = []
        reloads = {}
        for stop in record["stops"]:
            if str(stop) in self._depots:
                reloads[len(customers)] = self._depots[str(stop)]
            else:
                customers.append(stop)
        # A depot at the end is no reload. One at the start is, if goods are not released yet.
        between = tuple(each for each in reloads.items() if each[0] < len(customers))
        if self._types and record.get("vehicle") not in self._types:
            raise self._error(f"vehicle {record.get('vehicle')}")
        vehicle_type = self._types[record["vehicle"]] if self._types else 0
        return Route(vehicle_type, float(record["departure"]), self._indices(customers), between)

    def _indices(self, customers: Sequence[object]) -> tuple[int, ...]:
        if unknown := [each for each in customers if str(each) not in self._orders]:
            raise self._error(f"customer {unknown[0]}")
        return tuple(self._orders[str(each)] for each in customers)

    def _error(self, what: str) -> InputError:
        return InputError(f"{self.name}: the instance has no {what}. Check {argument('instance')}.")
