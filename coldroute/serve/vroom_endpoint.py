"""`POST /vroom`, which answers as vroom-express does. It stores nothing."""

import asyncio
import datetime as dt
import threading
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse
from starlette.requests import ClientDisconnect

from coldroute.errors import ColdrouteError, InputError, Source
from coldroute.ingest.vroom import read_vroom
from coldroute.jobs.common import vroom as job
from coldroute.jobs.common.arguments import read_date
from coldroute.model.inputs.search_settings import Search
from coldroute.serve.resource_cache import ResourceCache, Resources

router = APIRouter(tags=["VROOM"])

MAX_BYTES = 16_000_000
MAX_TASKS, MAX_VEHICLES = 1000, 200
MAX_TABLE_CELLS = 20_000_000
"""The places squared, times the distinct profiles and speed factors."""
DEFAULT_LIMIT_S, MAX_LIMIT_S = 2.0, 60.0
MAX_SOLVES = 2
_MAX_UPLOAD_S = 30.0
_STATUS = {job.INTERNAL_ERROR: 500, job.INPUT_ERROR: 400, job.ROUTING_ERROR: 500}
_BODY = {"required": True, "content": {"application/json": {"schema": {"type": "object"}}}}
_DATE_HELP = "Without matrices, the day whose midnight the times count from. The default is today."

_solves = threading.BoundedSemaphore(MAX_SOLVES)


class _TooLargeError(InputError):
    """A request is past one of the limits."""


@router.post("/vroom", openapi_extra={"requestBody": _BODY})
async def solve(
    request: Request,
    resources: Resources,
    date: Annotated[str | None, Query(description=_DATE_HELP)] = None,
) -> JSONResponse:
    """Solve a problem in VROOM's JSON. Without matrices, it has this city's hourly times."""
    # A page of another site cannot send this type unasked, and so cannot take up the solves.
    if (
        request.headers.get("content-type", "").partition(";")[0].strip().lower()
        != "application/json"
    ):
        return _error(415, job.INPUT_ERROR, "Send the problem as Content-Type: application/json.")
    if not _solves.acquire(blocking=False):
        message = f"{MAX_SOLVES} problems are being solved already. Try again in a few seconds."
        return _error(503, job.INTERNAL_ERROR, message, {"Retry-After": "2"})
    try:
        body = await _read_body(request)
        return await run_in_threadpool(_answer, body, resources, date)
    except _TooLargeError as error:
        return _error(413, job.TOO_LARGE, str(error))
    except ColdrouteError as error:
        return _error(_STATUS[job.error_code(error)], job.error_code(error), str(error))
    finally:
        _solves.release()


async def _read_body(request: Request) -> bytes:
    body = bytearray()
    try:
        async with asyncio.timeout(_MAX_UPLOAD_S):
            async for chunk in request.stream():
                body += chunk
                _require_at_most(MAX_BYTES, len(body), "bytes")
    except (TimeoutError, ClientDisconnect):
        raise InputError(f"The problem did not arrive within {_MAX_UPLOAD_S:g} s.") from None
    return bytes(body)


def _answer(body: bytes, resources: ResourceCache, date: str | None) -> JSONResponse:
    vroom = read_vroom(body, Source("The request"))
    kinds = {(vehicle.profile, vehicle.speed_factor) for vehicle in vroom.vehicles}
    limit_s = vroom.options.limit_s or DEFAULT_LIMIT_S
    _require_at_most(MAX_TASKS, len(vroom.tasks), "tasks")
    _require_at_most(MAX_VEHICLES, len(vroom.vehicles), "vehicles")
    _require_at_most(MAX_TABLE_CELLS, len(kinds) * len(vroom.places) ** 2, "pairs for all speeds")
    _require_at_most(MAX_LIMIT_S, limit_s, "seconds in options.l")
    search, day = Search(time_limit_s=limit_s, threads=1), read_date(date) if date else None
    if not (day or vroom.profiles or vroom.timestamps):
        day = dt.datetime.now(resources.travel_times().zone).date()
    solved = job.answer_vroom(vroom, search, resources.travel_times, day)
    return JSONResponse(solved.answer)


def _require_at_most(most: float, given: float, what: str) -> None:
    if given > most:
        fix = "Send less, or use coldroute solve."
        raise _TooLargeError(f"The server takes at most {most:,.0f} {what}. {fix}")


def _error(
    status: int, code: int, message: str, headers: dict[str, str] | None = None
) -> JSONResponse:
    return JSONResponse({"code": code, "error": message}, status, headers)
