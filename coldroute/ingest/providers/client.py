"""Asks a provider one question, with pacing, retries and a cap on the bill.

The retries are ours and not urllib3's, because most failures come inside an HTTP 200, and because
every attempt has to pass the cap.
"""

import datetime as dt
import json
import logging
import math
import random
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import requests

from coldroute.argument_names import argument
from coldroute.errors import InputError
from coldroute.ingest.providers.base import BusyError, Provider, Question, StopError
from coldroute.ingest.providers.keys import kept_out_of_logs, without_key
from coldroute.ingest.providers.transport import exchange
from coldroute.model.inputs.captures import IMPLAUSIBLE, NO_ANSWER, Cell

_log = logging.getLogger(__name__)
_FIRST_BACKOFF_S = 1.0
_LONGEST_BACKOFF_S = 60.0
_LONGEST_RETRY_AFTER_S = 900.0
_FASTEST_KMH, _LONGEST_DRIVE_S = 300.0, 7 * 86_400.0
_WRONG_SHAPE = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


@dataclass(frozen=True, kw_only=True)
class Manners:
    """How hard to press a service."""

    requests_per_s: float
    cells_per_s: float
    timeout_s: float
    retries: int

    def __post_init__(self) -> None:
        for option, value in (
            (argument("requests_per_s"), self.requests_per_s),
            (argument("cells_per_s"), self.cells_per_s),
        ):
            if not value >= 0.001:
                raise InputError(f"{option} is {value:g}. Make it 0.001 or more.")
        if not 0 < self.timeout_s <= 3600:
            raise InputError(
                f"{argument('timeout_s')} is {self.timeout_s:g}. "
                "Give seconds, from above 0 to 3600."
            )
        if not 0 <= self.retries <= 100:
            raise InputError(f"{argument('retries')} is {self.retries}. Give 0 to 100.")

    def pause_s(self, cells: int) -> float:
        """Return how long a request of so many cells keeps the next one waiting."""
        return max(1 / self.requests_per_s, cells / self.cells_per_s)


@dataclass
class Meter:
    """Counts each attempt before it is sent, since one that times out may still be billed."""

    cells_left: float = math.inf
    on_charge: Callable[[int], None] | None = None
    requests: int = 0
    billed_cells: int = 0

    def charge(self, cells: int) -> None:
        """Count a request, or stop if it would pass the cap."""
        if cells > self.cells_left:
            raise StopError("max_cells", "")
        if self.on_charge:
            self.on_charge(cells)
        self.cells_left -= cells
        self.requests += 1
        self.billed_cells += cells


@dataclass(frozen=True)
class Answer:
    """An outcome for every cell of a question, and the error that cut it short, if one did."""

    asked_at: dt.datetime
    cells: list[Cell]
    error: StopError | BusyError | None


@dataclass
class Client:
    """A provider at an address, with a key."""

    provider: Provider
    base_url: str
    key: str = field(repr=False)
    manners: Manners
    meter: Meter
    session: requests.Session = field(default_factory=requests.Session)
    _ready_at: float = 0.0

    def ask(self, question: Question) -> Answer:
        """Ask until there is an answer, or a reason to give up."""
        attempt = 0
        while True:
            answer = self._attempt(question)
            error = answer.error
            if not isinstance(error, BusyError):
                return answer
            if error.wait_s > _LONGEST_RETRY_AFTER_S:
                detail = f"{error} It asks for a wait of {error.wait_s / 60:.0f} min or more"
                return Answer(answer.asked_at, answer.cells, StopError("quota", detail))
            self._ready_at = max(self._ready_at, time.monotonic() + error.wait_s)
            if attempt == self.manners.retries or has_answers(answer.cells):
                final = StopError("quota", str(error)) if error.maybe_quota else error
                return Answer(answer.asked_at, answer.cells, final)
            backoff_s = min(_FIRST_BACKOFF_S * 2**attempt, _LONGEST_BACKOFF_S)
            wait_s = max(error.wait_s, backoff_s * random.uniform(1.0, 1.25))
            self._ready_at = max(self._ready_at, time.monotonic() + wait_s)
            _log.info("%s: %s. Trying again in %.0f s.", self.provider.name, error, wait_s)
            attempt += 1

    def _attempt(self, question: Question) -> Answer:
        found: list[Cell] = []
        error: StopError | BusyError | None = None
        time.sleep(max(self._ready_at - time.monotonic(), 0.0))
        asked_at = dt.datetime.fromtimestamp(time.time(), dt.UTC)
        try:
            self.meter.charge(self.provider.billed(*question.shape))
            self._fetch(question, found)
        except (StopError, BusyError) as raised:
            error = raised.with_traceback(None)
            error.args = (" ".join(without_key(str(raised), self.key).split())[:300],)
        by_pair = {cell[:2]: _judged(cell) for cell in found}
        cells = [
            by_pair.get((origin, destination), Cell(origin, destination, failure=NO_ANSWER))
            for origin in range(len(question.origins))
            for destination in range(len(question.destinations))
        ]
        return Answer(asked_at, cells, error)

    def _fetch(self, question: Question, found: list[Cell]) -> None:
        """Add a reply's cells to `found`. Those before an error of the service's own stay."""
        request = self.provider.request(question, self.key)
        origins, destinations = question.shape
        self._ready_at = time.monotonic() + self.manners.pause_s(origins * destinations)
        with kept_out_of_logs(self.key):
            response = exchange(self.session, self.base_url, request, self.manners.timeout_s)
        try:
            if response.status != 200:
                raise self.provider.refusal(response.status, response.text)
            seen = set()
            for cell in self.provider.read(question, json.loads(response.text)):
                is_asked = 0 <= cell.origin < origins and 0 <= cell.destination < destinations
                if not is_asked or cell[:2] in seen:
                    raise IndexError
                seen.add(cell[:2])
                found.append(cell)
            if not found:
                raise BusyError("the reply has no cells")
        except BusyError as error:
            error.wait_s = max(error.wait_s, response.retry_after_s)
            raise
        except _WRONG_SHAPE:
            found.clear()
            raise BusyError("the reply is not in the service's format") from None


def has_answers(cells: list[Cell]) -> bool:
    """Return whether any cell is settled, so that asking for them all again would pay twice."""
    return any(cell.failure != NO_ANSWER for cell in cells)


def _judged(cell: Cell) -> Cell:
    """Let no time through that is missing, zero, negative or beyond any van."""
    if cell.failure:
        return cell
    duration_s, distance_m = cell.duration_s or 0.0, cell.distance_m or 0.0
    if math.isnan(duration_s + distance_m):
        return Cell(cell.origin, cell.destination, failure=NO_ANSWER)
    if 0 < duration_s < _LONGEST_DRIVE_S and 0 < 3.6 * distance_m / duration_s < _FASTEST_KMH:
        return cell
    return Cell(cell.origin, cell.destination, failure=IMPLAUSIBLE)
