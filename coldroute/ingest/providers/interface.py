"""The interface that each map service implements: its limits, its requests and its replies.

A cell is one origin and one destination of a matrix. Services bill by the cell.
"""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from coldroute.model.arrays import Floats
from coldroute.model.inputs.captures import Cell

StopCause = Literal["key", "quota", "refused", "max_cells"]


class NonRetryableError(Exception):
    """A failure that ends the capture: a bad key or request, a spent quota, or the cap on cells."""

    def __init__(self, cause: StopCause, detail: str) -> None:
        super().__init__(detail)
        self.cause = cause


class RetryableError(Exception):
    """A temporary failure. With `maybe_quota`, one that outlasts the retries is a spent quota."""

    def __init__(self, detail: str, *, wait_s: float = 0.0, maybe_quota: bool = False) -> None:
        super().__init__(detail)
        self.wait_s = wait_s
        self.maybe_quota = maybe_quota


@dataclass(frozen=True, eq=False)
class MatrixQuery:
    """A query for every origin to every destination. Positions are (lon, lat) in WGS 84."""

    origins: Floats
    destinations: Floats
    departure: dt.datetime | None = None
    """None means now."""

    @property
    def shape(self) -> tuple[int, int]:
        """How many origins and destinations there are."""
        return len(self.origins), len(self.destinations)


@dataclass(frozen=True)
class HttpRequest:
    """A GET, or a POST of a JSON body or a form. Its repr shows only the path, to hide any key."""

    path: str
    params: Mapping[str, str] = field(default_factory=dict, repr=False)
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    body: object = field(default=None, repr=False)
    form: Mapping[str, str] | None = field(default=None, repr=False)


class Provider(ABC):
    """Builds one service's requests and parses its replies, with no state and no I/O."""

    name: str
    base_url: str
    cells_per_request: int
    one_destination = False
    takes_departure = False
    requests_per_s = 2.0
    cells_per_s = float("inf")

    def max_request_cells(self, places: Floats) -> int:
        """Return the limit on the cells of one request among these places."""
        return self.cells_per_request

    def billed(self, origins: int, destinations: int) -> int:
        """Return how many cells a request is charged as."""
        return origins * destinations

    @abstractmethod
    def request(self, query: MatrixQuery, key: str) -> HttpRequest:
        """Build the request for driving times with traffic."""

    @abstractmethod
    def read(self, query: MatrixQuery, reply: Any) -> Iterator[Cell]:
        """Yield the cells in the JSON of an HTTP 200. Those that it lacks count as unanswered.

        Raises NonRetryableError or RetryableError for the service's own errors. A malformed reply
        may raise an ordinary error, such as KeyError or TypeError.
        """

    def http_error(self, status: int, text: str) -> NonRetryableError | RetryableError:
        """Return the error for an HTTP status other than 200."""
        detail = f"HTTP {status}: {text}"
        if status in (401, 403):
            return NonRetryableError("key", detail)
        if status in (408, 429) or status >= 500:
            return RetryableError(detail, maybe_quota=status == 429)
        return NonRetryableError("refused", detail)


def timed_cell(origin: object, destination: object, duration_s: object, distance_m: object) -> Cell:
    """Make a cell from numbers or their texts. One that is neither becomes NaN."""
    return Cell(read_int(origin), read_int(destination), _number(duration_s), _number(distance_m))


def failed_cell(origin: object, destination: object, cause: str) -> Cell:
    """Make a cell that has no time."""
    return Cell(read_int(origin), read_int(destination), failure=cause)


def read_int(value: object) -> int:
    """Read an integer or its text. A float or a bool raises ValueError."""
    return int(str(value))


def named_points(places: Floats) -> list[dict[str, float]]:
    """Return positions as dicts with `latitude` and `longitude`."""
    return [{"latitude": lat, "longitude": lon} for lon, lat in places.tolist()]


def rfc3339(moment: dt.datetime) -> str:
    """Format a date and time in UTC, so that no service has to guess a zone."""
    return f"{moment.astimezone(dt.UTC):%Y-%m-%dT%H:%M:%SZ}"


def _number(value: object) -> float:
    try:
        return float(str(value))
    except ValueError:
        return float("nan")
