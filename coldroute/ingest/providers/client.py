"""Sends a matrix query to a provider, with rate limiting, retries and a cap on the bill.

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
from coldroute.ingest.providers.api_keys import redact_key, redacting_logs
from coldroute.ingest.providers.interface import (
    MatrixQuery,
    NonRetryableError,
    Provider,
    RetryableError,
)
from coldroute.ingest.providers.transport import send_request
from coldroute.model.inputs.captures import IMPLAUSIBLE, NO_ANSWER, Cell

_log = logging.getLogger(__name__)
_FIRST_BACKOFF_S = 1.0
_MAX_BACKOFF_S = 60.0
_MAX_RETRY_AFTER_S = 900.0
_MAX_SPEED_KMH, _MAX_DRIVE_S = 300.0, 7 * 86_400.0
_MALFORMED_REPLY_ERRORS = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


@dataclass(frozen=True, kw_only=True)
class RateLimits:
    """The limits on the rate of requests to a service, with their timeout and retries."""

    requests_per_s: float
    cells_per_s: float
    timeout_s: float
    retries: int

    def __post_init__(self) -> None:
        rates = {"requests_per_s": self.requests_per_s, "cells_per_s": self.cells_per_s}
        for name, rate in rates.items():
            if not rate >= 0.001:
                raise InputError(f"{argument(name)} is {rate:g}. Make it 0.001 or more.")
        if not 0 < self.timeout_s <= 3600:
            raise InputError(
                f"{argument('timeout_s')} is {self.timeout_s:g}. "
                "Give seconds, from above 0 to 3600."
            )
        if not 0 <= self.retries <= 100:
            raise InputError(f"{argument('retries')} is {self.retries}. Give 0 to 100.")

    def interval_s(self, cells: int) -> float:
        """Return the least time from a request of so many cells to the next request."""
        return max(1 / self.requests_per_s, cells / self.cells_per_s)


@dataclass
class BillingMeter:
    """Counts each attempt before it is sent, since one that times out may still be billed."""

    cells_left: float = math.inf
    on_charge: Callable[[int], None] | None = None
    requests: int = 0
    billed_cells: int = 0

    def charge(self, cells: int) -> None:
        """Count a request, or raise NonRetryableError if it would exceed the cap."""
        if cells > self.cells_left:
            raise NonRetryableError("max_cells", "")
        if self.on_charge:
            self.on_charge(cells)
        self.cells_left -= cells
        self.requests += 1
        self.billed_cells += cells


@dataclass(frozen=True)
class MatrixResult:
    """An outcome for every cell of a query, and the error that cut it short, if one did."""

    asked_at: dt.datetime
    cells: list[Cell]
    error: NonRetryableError | RetryableError | None


@dataclass
class ProviderClient:
    """Sends queries to one provider's server, with an API key."""

    provider: Provider
    base_url: str
    key: str = field(repr=False)
    limits: RateLimits
    meter: BillingMeter
    session: requests.Session = field(default_factory=requests.Session)
    _ready_at: float = 0.0

    def send(self, query: MatrixQuery) -> MatrixResult:
        """Send a query, and retry temporary failures with exponential backoff."""
        attempt = 0
        while True:
            result = self._attempt(query)
            error = result.error
            if not isinstance(error, RetryableError):
                return result
            if error.wait_s > _MAX_RETRY_AFTER_S:
                detail = f"{error} It asks for a wait of {error.wait_s / 60:.0f} min or more"
                return MatrixResult(
                    result.asked_at, result.cells, NonRetryableError("quota", detail)
                )
            self._ready_at = max(self._ready_at, time.monotonic() + error.wait_s)
            if attempt == self.limits.retries or has_final_cells(result.cells):
                final = NonRetryableError("quota", str(error)) if error.maybe_quota else error
                return MatrixResult(result.asked_at, result.cells, final)
            backoff_s = min(_FIRST_BACKOFF_S * 2**attempt, _MAX_BACKOFF_S)
            wait_s = max(error.wait_s, backoff_s * random.uniform(1.0, 1.25))
            self._ready_at = max(self._ready_at, time.monotonic() + wait_s)
            _log.info("%s: %s. Trying again in %.0f s.", self.provider.name, error, wait_s)
            attempt += 1

    def _attempt(self, query: MatrixQuery) -> MatrixResult:
        found: list[Cell] = []
        error: NonRetryableError | RetryableError | None = None
        time.sleep(max(self._ready_at - time.monotonic(), 0.0))
        asked_at = dt.datetime.fromtimestamp(time.time(), dt.UTC)
        try:
            self.meter.charge(self.provider.billed(*query.shape))
            self._fetch(query, found)
        except (NonRetryableError, RetryableError) as raised:
            error = raised.with_traceback(None)
            error.args = (" ".join(redact_key(str(raised), self.key).split())[:300],)
        by_pair = {cell[:2]: _validated(cell) for cell in found}
        cells = [
            by_pair.get((origin, destination), Cell(origin, destination, failure=NO_ANSWER))
            for origin in range(len(query.origins))
            for destination in range(len(query.destinations))
        ]
        return MatrixResult(asked_at, cells, error)

    def _fetch(self, query: MatrixQuery, found: list[Cell]) -> None:
        """Add a reply's cells to `found`. Cells read before a service's error are kept."""
        request = self.provider.request(query, self.key)
        origins, destinations = query.shape
        self._ready_at = time.monotonic() + self.limits.interval_s(origins * destinations)
        with redacting_logs(self.key):
            response = send_request(self.session, self.base_url, request, self.limits.timeout_s)
        text = response.body.decode(errors="replace")
        try:
            if response.status != 200:
                raise self.provider.http_error(response.status, text)
            seen = set()
            for cell in self.provider.read(query, json.loads(text)):
                is_in_range = 0 <= cell.origin < origins and 0 <= cell.destination < destinations
                if not is_in_range or cell[:2] in seen:
                    raise IndexError
                seen.add(cell[:2])
                found.append(cell)
            if not found:
                raise RetryableError("the reply has no cells")
        except RetryableError as error:
            error.wait_s = max(error.wait_s, response.retry_after_s)
            raise
        except _MALFORMED_REPLY_ERRORS:
            found.clear()
            raise RetryableError("the reply is not in the service's format") from None


def has_final_cells(cells: list[Cell]) -> bool:
    """Return whether any cell has a time or a final failure, which a retry would pay for twice."""
    return any(cell.failure != NO_ANSWER for cell in cells)


def _validated(cell: Cell) -> Cell:
    """Return the cell, or a failed one if its time or speed is missing or implausible."""
    if cell.failure:
        return cell
    duration_s, distance_m = cell.duration_s or 0.0, cell.distance_m or 0.0
    if math.isnan(duration_s + distance_m):
        return Cell(cell.origin, cell.destination, failure=NO_ANSWER)
    if 0 < duration_s < _MAX_DRIVE_S and 0 < 3.6 * distance_m / duration_s < _MAX_SPEED_KMH:
        return cell
    return Cell(cell.origin, cell.destination, failure=IMPLAUSIBLE)
