"""What a provider has to say about its service: limits, how to ask, and how to read a reply."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from coldroute.model.arrays import Floats
from coldroute.model.inputs.captures import Cell

Cause = Literal["key", "quota", "refused", "max_cells"]


class StopError(Exception):
    """Asking again is of no use until someone has acted."""

    def __init__(self, cause: Cause, detail: str) -> None:
        super().__init__(detail)
        self.cause = cause


class BusyError(Exception):
    """The same request may well succeed later. If it never does, that may mean a spent quota."""

    def __init__(self, detail: str, *, wait_s: float = 0.0, maybe_quota: bool = False) -> None:
        super().__init__(detail)
        self.wait_s = wait_s
        self.maybe_quota = maybe_quota


@dataclass(frozen=True, eq=False)
class Question:
    """Every origin to every destination, as (lon, lat) in WGS 84."""

    origins: Floats
    destinations: Floats
    departure: dt.datetime | None = None
    """None means now."""

    @property
    def shape(self) -> tuple[int, int]:
        """How many origins and destinations there are."""
        return len(self.origins), len(self.destinations)


@dataclass(frozen=True)
class Request:
    """A GET, or a POST if it has a body. It holds the key, so it never prints its parts."""

    path: str
    query: Mapping[str, str] = field(default_factory=dict, repr=False)
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    body: object = field(default=None, repr=False)


class Provider(ABC):
    """One service's dialect. It keeps no state and does no input or output."""

    name: str
    base_url: str
    cells_per_request: int
    one_destination = False
    takes_departure = False
    requests_per_s = 2.0
    cells_per_s = float("inf")

    def most_cells(self, places: Floats) -> int:
        """Return the size of the largest request among these places."""
        return self.cells_per_request

    def billed(self, origins: int, destinations: int) -> int:
        """Return how many cells a request is charged as."""
        return origins * destinations

    @abstractmethod
    def request(self, question: Question, key: str) -> Request:
        """Ask for driving times with traffic."""

    @abstractmethod
    def read(self, question: Question, reply: Any) -> Iterator[Cell]:
        """Yield the cells in the JSON of an HTTP 200. Those that it lacks count as unanswered.

        Raises StopError or BusyError for the service's own errors. A reply of the wrong shape
        may raise whatever indexing it does.
        """

    def refusal(self, status: int, text: str) -> StopError | BusyError:
        """Say what an HTTP status other than 200 means."""
        detail = f"HTTP {status}: {text}"
        if status in (401, 403):
            return StopError("key", detail)
        if status in (408, 429) or status >= 500:
            return BusyError(detail, maybe_quota=status == 429)
        return StopError("refused", detail)


def timed(origin: object, destination: object, duration_s: object, distance_m: object) -> Cell:
    """Make a cell from numbers or their texts. One that is neither becomes NaN."""
    return Cell(index(origin), index(destination), _number(duration_s), _number(distance_m))


def failed(origin: object, destination: object, cause: str) -> Cell:
    """Make a cell that has no time."""
    return Cell(index(origin), index(destination), failure=cause)


def index(value: object) -> int:
    """Read a whole number or its text, and nothing that merely converts to one."""
    return int(str(value))


def named_points(places: Floats) -> list[dict[str, float]]:
    """Spell positions out with named fields."""
    return [{"latitude": lat, "longitude": lon} for lon, lat in places.tolist()]


def rfc3339(moment: dt.datetime) -> str:
    """Write a moment in UTC, so that no service has to guess a zone."""
    return f"{moment.astimezone(dt.UTC):%Y-%m-%dT%H:%M:%SZ}"


def _number(value: object) -> float:
    try:
        return float(str(value))
    except ValueError:
        return float("nan")
