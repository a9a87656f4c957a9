"""Runs one job in a worker, from a pickled request to a pickled result, without any file.

Run as a module, it is a local worker, which reads jobs from its standard input.
"""

import logging
import os
import pickle
import sys
import threading
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from typing import NamedTuple

from coldroute.errors import ColdrouteError
from coldroute.model.results.run import Run
from coldroute.planning.planner import PlanRequest, plan_day
from coldroute.planning.travel_times.source import RoadTravelTimes


class WorkerResult(NamedTuple):
    """A run or the reason that there is none, and the warnings that the job logged."""

    outcome: Run | str
    warnings: list[str]


def serialise_request(request: PlanRequest) -> bytes:
    """Pickle a request with Coldroute's version, and without the folder that caches pair tables."""
    if isinstance(request.travel_times, RoadTravelTimes):
        request = replace(request, travel_times=replace(request.travel_times, cache=None))
    return pickle.dumps((version("coldroute"), pickle.dumps(request)))


def deserialise_result(reply: bytes) -> WorkerResult:
    """Unpickle what `run_job` returned."""
    return WorkerResult(*pickle.loads(reply))


def run_job(payload: bytes) -> bytes:
    """Run one job and return its pickled result, in which any exception becomes a message."""
    log, collector = logging.getLogger("coldroute"), _WarningCollector()
    log.addHandler(collector)
    try:
        outcome: Run | str = _run(*pickle.loads(payload))
    except Exception as error:
        outcome = error_message(error)
    finally:
        log.removeHandler(collector)
    return pickle.dumps((outcome, collector.warnings))


def error_message(error: BaseException) -> str:
    """Return an error's message, after its type unless it is a ColdrouteError."""
    return str(error) if isinstance(error, ColdrouteError) else f"{type(error).__name__}: {error}"


def _run(callers_version: str, request: bytes) -> Run:
    if callers_version != version("coldroute"):
        raise ColdrouteError(
            f"The worker has Coldroute {version('coldroute')}. Install {callers_version} there."
        )
    return plan_day(pickle.loads(request))


class _WarningCollector(logging.Handler):
    """Keeps the warnings of its own thread, as a Dask worker may run several jobs at once."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.warnings: list[str] = []
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread:
            self.warnings.append(record.getMessage())


def _serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must stay out of the replies.
    caller_is_gone = (EOFError, BrokenPipeError, pickle.UnpicklingError)
    with suppress(*caller_is_gone), replies:
        while True:
            pickle.dump(run_job(pickle.load(sys.stdin.buffer)), replies)
            replies.flush()


if __name__ == "__main__":
    _serve()
