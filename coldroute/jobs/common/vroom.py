"""Answers a VROOM problem, for `solve` and for the server."""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace

from coldroute.argument_names import argument
from coldroute.errors import ColdrouteError, InputError, RoutingError
from coldroute.model.inputs.search_settings import Search
from coldroute.model.inputs.vroom import VroomProblem
from coldroute.model.results.instance_results import VroomSolved
from coldroute.planning.travel_times.source import TravelTimeSource
from coldroute.planning.vroom.networks import city_network, matrix_network
from coldroute.planning.vroom.solver import solve_vroom

INTERNAL_ERROR, INPUT_ERROR, ROUTING_ERROR, TOO_LARGE = 1, 2, 3, 4
"""VROOM's codes. The last is vroom-express's."""


def answer_vroom(
    vroom: VroomProblem,
    search: Search,
    load_city: Callable[[], TravelTimeSource] | None,
    date: dt.date | None,
) -> VroomSolved:
    """Solve a problem on its matrices, or else on a city. `search` overrides its own time limit."""
    if search.time_limit_s is None and search.iterations is None:
        search = replace(search, time_limit_s=vroom.options.limit_s)
    if vroom.profiles:
        return solve_vroom(vroom, matrix_network(vroom), search)
    if load_city is None:
        raise RoutingError(f"It has no matrices. Add them, or give a city with {argument('db')}.")
    return solve_vroom(vroom, city_network(vroom, load_city(), date, search.threads), search)


def error_code(error: ColdrouteError) -> int:
    """Return VROOM's code for an error."""
    if isinstance(error, InputError):
        return ROUTING_ERROR if isinstance(error, RoutingError) else INPUT_ERROR
    return INTERNAL_ERROR
