"""What a worker does: bytes in, bytes out, and no file in between.

Run as a module, it is a local worker, which answers pickles on its standard input.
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


class Answer(NamedTuple):
    """A run or the reason that there is none, and the warnings on the way."""

    outcome: Run | str
    warnings: list[str]


def pack(request: PlanRequest) -> bytes:
    """Wrap a job for its journey. It is told of no folder to keep pair tables in."""
    if isinstance(request.travel_times, RoadTravelTimes):
        request = replace(request, travel_times=replace(request.travel_times, cache=None))
    return pickle.dumps((version("coldroute"), pickle.dumps(request)))


def unpack(reply: bytes) -> Answer:
    """Unwrap what `work` returned."""
    return Answer(*pickle.loads(reply))


def work(parcel: bytes) -> bytes:
    """Do one job. Whatever goes wrong is that job's failure alone."""
    log, listener = logging.getLogger("coldroute"), _Listener()
    log.addHandler(listener)
    try:
        outcome: Run | str = _run(*pickle.loads(parcel))
    except Exception as error:
        outcome = describe(error)
    finally:
        log.removeHandler(listener)
    return pickle.dumps((outcome, listener.warnings))


def describe(error: BaseException) -> str:
    """Put a failure into words. One that we did not raise on purpose keeps its type."""
    return str(error) if isinstance(error, ColdrouteError) else f"{type(error).__name__}: {error}"


def _run(callers_version: str, request: bytes) -> Run:
    if callers_version != version("coldroute"):
        raise ColdrouteError(
            f"The worker has Coldroute {version('coldroute')}. Install {callers_version} there."
        )
    return plan_day(pickle.loads(request))


class _Listener(logging.Handler):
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
    with (
        suppress(EOFError, BrokenPipeError, pickle.UnpicklingError),
        replies,
    ):  # The caller is gone.
        while True:
            pickle.dump(work(pickle.load(sys.stdin.buffer)), replies)
            replies.flush()


if __name__ == "__main__":
    _serve()
