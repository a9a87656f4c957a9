"""Reads a problem in VROOM's JSON, reporting all of its errors together."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

from pydantic import ValidationError

from coldroute.errors import ErrorCollector, InputError, Source
from coldroute.model.inputs.vroom import VroomCosts, VroomProblem, VroomVehicle

_KEYS = re.compile(r'"(?:vehicles|jobs|shipments)"\s*:')
_Errors = Iterator[tuple[str, str]]
"""The place of each error in the JSON, and its message."""


def recognises(text: str) -> bool:
    """Return whether an instance is meant as VROOM's JSON, even if it lacks a part."""
    return text.lstrip().startswith("{") and bool(_KEYS.search(text))


def read_vroom(text: str | bytes, source: Source) -> VroomProblem:
    """Parse and validate a problem."""
    try:
        problem = VroomProblem.model_validate(json.loads(text))
    except json.JSONDecodeError as error:
        where = f"{source.at(error.lineno)}, column {error.colno}"
        raise InputError(f"{where}: not JSON ({error.msg}). Correct it.") from None
    except ValidationError as invalid:
        found = [_describe(details) for details in invalid.errors(include_url=False)]
    except (RecursionError, ValueError):
        raise InputError(f"{source}: this is not JSON in UTF-8 that can be read.") from None
    else:
        checks = _task_errors, _vehicle_errors, _matrix_errors, _step_errors
        found = [error for check in checks for error in check(problem)]
    errors = ErrorCollector(source)
    for where, message in found:
        errors.add(None, f"{where or 'the problem'} {message}")
    errors.raise_if_any()
    return problem


def _describe(error: Any) -> tuple[str, str]:
    where = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in error["loc"])[1:]
    if error["type"] == "extra_forbidden" or where.endswith("per_task_hour"):
        return where, "cannot be honoured. Remove it."
    if error["type"] == "missing":
        return where, "is missing. Add it."
    if error["type"] == "model_type":
        return where, f"is {error['input']!r:.60}. Give an object."
    return where, f"is {error['input']!r:.60}. {error['msg'].replace('Input', 'It')}."


def _task_errors(problem: VroomProblem) -> _Errors:
    size, seen = len(problem.vehicles[0].capacity), set()
    if not problem.tasks:
        yield "", "has no jobs and no shipments. Add one."
    for task in problem.tasks:
        if task.name in seen:
            yield f"{task.where}.id", f"is {task.visit.id}, as another {task.type}'s is. Change it."
        seen.add(task.name)
        for amounts in (task.delivery, task.pickup):
            if amounts is not None and len(amounts) != size:
                yield task.where, f"has {len(amounts)} amounts. Give {size}, as a capacity has."
        yield from _window_errors(f"{task.where}.time_windows", task.visit.time_windows or [])
    for number, job in enumerate(problem.jobs):
        if job.amount is not None and (job.delivery is not None or job.pickup is not None):
            yield f"jobs[{number}].amount", "is an old name for delivery. Rename or remove it."


def _window_errors(where: str, windows: Iterable[tuple[int, int]]) -> _Errors:
    if any(start > end for start, end in windows):
        yield where, "has an end before its start. Exchange them."
    elif any(first[1] >= second[0] for first, second in pairwise(sorted(windows))):
        yield where, "has windows that overlap. Join them."


def _vehicle_errors(problem: VroomProblem) -> _Errors:
    size, ids = len(problem.vehicles[0].capacity), Counter(each.id for each in problem.vehicles)
    for number, vehicle in enumerate(problem.vehicles):
        where = f"vehicles[{number}]"
        if ids[vehicle.id] > 1:
            yield f"{where}.id", f"is {vehicle.id}, as another vehicle's is. Change it."
        if len(vehicle.capacity) != size:
            yield f"{where}.capacity", f"has {len(vehicle.capacity)} amounts. Give all {size}."
        if not any(vehicle.ends):
            yield where, "has no start and no end. Give one of them."
        yield from _window_errors(f"{where}.time_window", [*filter(None, [vehicle.time_window])])
        for n, each in enumerate(vehicle.breaks):
            yield from _window_errors(f"{where}.breaks[{n}].time_windows", each.time_windows or [])
        if problem.profiles:
            yield from _profile_errors(problem, vehicle, where)
        elif vehicle.profile not in ("car", "auto", "driving-car"):
            yield f"{where}.profile", "cannot be honoured without matrices. Use 'car'."


def _profile_errors(problem: VroomProblem, vehicle: VroomVehicle, where: str) -> _Errors:
    name = f"matrices.{vehicle.profile}"
    if (matrices := problem.profiles.get(vehicle.profile)) is None:
        yield name, f"is missing, and {where} has that profile. Add it."
    elif matrices.costs is not None:
        if vehicle.costs != VroomCosts(fixed=vehicle.costs.fixed):
            yield f"{where}.costs", f"has rates, and {name}.costs replaces them. Drop one."
        if vehicle.max_distance is not None:
            yield f"{where}.max_distance", f"cannot be honoured with {name}.costs. Drop one."
    elif vehicle.needs_distances and matrices.distances is None:
        yield f"{name}.distances", f"is missing, and {where} prices or limits distance. Add it."


def _matrix_errors(problem: VroomProblem) -> _Errors:
    sizes = []
    for profile, matrices in problem.profiles.items():
        for name, rows in ((name, rows) for name, rows in matrices if rows is not None):
            sizes.append(len(rows))
            if any(len(row) != len(rows) for row in rows):
                yield f"matrices.{profile}.{name}", "is not square. Give each row every column."
    if sizes and problem.options.g:
        yield "options.g", "cannot be honoured with matrices, which have no geometry. Remove it."
    for (location, index), where in problem.places.items():
        if sizes and index is None:
            yield where, "has no index, which matrices need. Add it."
        elif index is not None and sizes and index >= min(sizes):
            yield (
                where,
                f"has the index {index}, and the matrices have {min(sizes)} rows. Correct it.",
            )
        elif not sizes and location is None:
            yield where, "has no coordinates, and there are no matrices. Add one of them."


def _step_errors(problem: VroomProblem) -> _Errors:
    unused = {task.name for task in problem.tasks}
    for number, vehicle in enumerate(problem.vehicles):
        for n, step in enumerate(vehicle.steps):
            name = f"{step.type} {step.id}"
            if step.type in ("job", "pickup", "delivery") and name not in unused:
                where = f"vehicles[{number}].steps[{n}]"
                yield where, f"is {name}, which is unknown or on another step. Correct its id."
            unused.discard(name)
