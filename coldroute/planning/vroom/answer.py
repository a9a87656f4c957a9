"""Converts a checked plan into VROOM's answer."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polyline

from coldroute.model.checker.evaluation import Evaluation, vehicle_names
from coldroute.model.checker.schedule import Schedule, Visit
from coldroute.model.inputs.vroom import VroomPlace, VroomProblem, VroomTask, VroomVehicle
from coldroute.model.problem.definition import Problem
from coldroute.planning.vroom.networks import VroomNetwork

Json = dict[str, Any]
_TOTALS = ("cost", "setup", "service", "duration", "waiting_time", "priority")


def to_answer(
    vroom: VroomProblem, network: VroomNetwork, problem: Problem, evaluation: Evaluation
) -> Json:
    """Return the answer, with its routes in the order of the vehicles."""
    driven = dict(zip(vehicle_names(problem, evaluation.plan), evaluation.schedules, strict=True))
    routes = [
        _route(vroom, network, vehicle, driven[str(vehicle.id)])
        for vehicle in vroom.vehicles
        if str(vehicle.id) in driven
    ]
    unassigned = [_identify(vroom.tasks[stop]) for stop in evaluation.plan.unassigned]
    summary: Json = {name: sum(route[name] for route in routes) for name in _TOTALS}
    summary |= {"routes": len(routes), "unassigned": len(unassigned), "violations": []}
    if size := len(vroom.vehicles[0].capacity):
        summary |= {name: _sum(size, [r[name] for r in routes]) for name in ("delivery", "pickup")}
    if routes and all("distance" in route for route in routes):
        summary["distance"] = sum(route["distance"] for route in routes)
    return {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}


def _sum(size: int, amounts: Sequence[Sequence[int] | None]) -> list[int]:
    return [sum(each[number] for each in amounts if each) for number in range(size)]


def _place(place: VroomPlace) -> Json:
    return {name: value for name, value in place._asdict().items() if value is not None}


def _described(description: str) -> Json:
    return {"description": description} if description else {}


def _identify(task: VroomTask) -> Json:
    visit = task.visit
    return {
        "type": task.type,
        "id": visit.id,
        **_described(visit.description),
        **_place(visit.place),
    }


def _route(
    vroom: VroomProblem, network: VroomNetwork, vehicle: VroomVehicle, schedule: Schedule
) -> Json:
    tasks, size = [vroom.tasks[stop] for stop in schedule.route.stops], len(vehicle.capacity)
    steps = list(_steps(network, vehicle, tasks, schedule))
    route: Json = {
        "vehicle": vehicle.id,
        **_described(vehicle.description),
        "cost": round(sum(schedule.objectives)),
        **{
            name: sum(step[name] for step in steps) for name in ("setup", "service", "waiting_time")
        },
        **{name: steps[-1][name] for name in ("duration", "distance") if name in steps[-1]},
        "priority": sum(task.owner.priority for task in tasks),
        "steps": steps,
        "violations": [],
    }
    if size:
        route["delivery"] = _sum(size, [task.delivery for task in tasks])
        route["pickup"] = _sum(size, [task.pickup for task in tasks])
        _add_loads(size, steps, tasks)
    if network.lines and vroom.options.g is not False:
        points = np.concatenate([np.empty((0, 2)), *network.lines(schedule.legs)])
        route["geometry"] = polyline.encode(points.tolist() or [steps[0]["location"]], geojson=True)
    return route


def _add_loads(size: int, steps: Sequence[Json], tasks: Sequence[VroomTask]) -> None:
    """Give each step the load that the vehicle has after it."""
    load, waiting = _sum(size, [t.delivery for t in tasks if t.type == "job"]), iter(tasks)
    for step in steps:
        if step["type"] in ("job", "pickup", "delivery"):
            task = next(waiting)
            load = _sum(size, [load, task.pickup, [-amount for amount in task.delivery or ()]])
        step["load"] = load


def _steps(
    network: VroomNetwork, vehicle: VroomVehicle, tasks: Sequence[VroomTask], schedule: Schedule
) -> Iterator[Json]:
    """Yield a route's steps. A vehicle drives on until a break's window opens."""
    start, end = vehicle.ends
    odometer = _Odometer(network, vehicle, schedule)
    yield {"type": "start", **_place(start or tasks[0].visit.place), **odometer.step(odometer.now)}
    waiting = iter(tasks)
    for call in schedule.calls():
        odometer.begin_leg(call.arrival)
        if isinstance(call, Visit):
            task, setup = next(waiting), round(call.parking * network.unit_s)
            times = odometer.step(call.service_start - call.parking, call.departure, ends_leg=True)
            old_id = {"job": task.visit.id}
            yield _identify(task) | old_id | times | {"setup": setup, "service": task.visit.service}
        else:
            taken = vehicle.breaks[call.number or 0]
            times = odometer.step(call.start, call.departure) | {"service": taken.service}
            yield {"type": "break", "id": taken.id, **_described(taken.description), **times}
    odometer.begin_leg(schedule.return_time)
    times = odometer.step(schedule.return_time, ends_leg=True)
    yield {"type": "end", **_place(end or tasks[-1].visit.place), **times}


class _Odometer:
    """Counts the driving and the distance from one step to the next."""

    def __init__(self, network: VroomNetwork, vehicle: VroomVehicle, schedule: Schedule) -> None:
        self._network = network
        metres = [network.metres(vehicle, leg) for leg in schedule.legs]
        self._has_distances, self._legs_m = None not in metres, (each or 0.0 for each in metres)
        self._is_on_a_leg = False
        self._time_left = self._metres_left = self._driving = self._metres = 0.0
        self.now = schedule.route.departure

    def begin_leg(self, arrival: float) -> None:
        """Set off on a leg that would end then with no break, unless the last is not over."""
        if not self._is_on_a_leg:
            self._time_left, self._metres_left = arrival - self.now, next(self._legs_m)
            self._is_on_a_leg = True

    def step(self, start: float, end: float | None = None, *, ends_leg: bool = False) -> Json:
        """Drive until a step starts, or the leg is over, and return the step's times."""
        driving = self._time_left if ends_leg else min(self._time_left, start - self.now)
        share = 1.0 if ends_leg else driving / (self._time_left or 1.0)
        self._driving, self._time_left = self._driving + driving, self._time_left - driving
        self._metres += share * self._metres_left
        self._metres_left *= 1.0 - share
        arrival = self._network.seconds(self.now + driving)
        self.now = start if end is None else end
        self._is_on_a_leg &= not ends_leg
        return {
            "arrival": arrival,
            "waiting_time": max(self._network.seconds(start) - arrival, 0),
            "setup": 0,
            "service": 0,
            "duration": round(self._driving * self._network.unit_s),
            **({"distance": round(self._metres)} if self._has_distances else {}),
            "violations": [],
        }
