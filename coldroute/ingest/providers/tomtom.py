"""TomTom Matrix Routing v2, synchronous."""

import re
from collections.abc import Iterator
from typing import Any

from coldroute.ingest.providers.interface import (
    HttpRequest,
    MatrixQuery,
    NonRetryableError,
    Provider,
    RetryableError,
    failed_cell,
    named_points,
    rfc3339,
    timed_cell,
)
from coldroute.model.arrays import Floats
from coldroute.model.geometry import distance_m
from coldroute.model.inputs.captures import NO_ANSWER, NO_ROUTE, Cell

_SMALL_AREA_M, _CELLS_IN_SMALL_AREA = 400_000, 200
_NO_ROUTE_CODES = {"NO_ROUTE_FOUND", "MAP_MATCHING_FAILURE"}
_RATE_WORDS = re.compile(r"qps|per.second", re.IGNORECASE)
_QUOTA_WORDS = re.compile(r"quota|limit|insufficient|over.?rate", re.IGNORECASE)


class TomTom(Provider):
    """Square requests are cheapest, and the quota can run out in the middle of a reply."""

    name = "tomtom"
    base_url = "https://api.tomtom.com"
    cells_per_request = 100
    takes_departure = True

    def max_request_cells(self, places: Floats) -> int:
        """Return the limit on cells, which is doubled where all the places fit a 400 km box."""
        is_small = distance_m(places.min(axis=0), places.max(axis=0)) < _SMALL_AREA_M
        return _CELLS_IN_SMALL_AREA if is_small else self.cells_per_request

    def billed(self, origins: int, destinations: int) -> int:
        """Return the billed cells. The shorter side of the matrix counts as 5 at most."""
        return min(origins, destinations, 5) * max(origins, destinations)

    def request(self, query: MatrixQuery, key: str) -> HttpRequest:
        """Build the request for live traffic, or for historical traffic at a later departure."""
        departure = query.departure
        body = {
            "origins": [{"point": p} for p in named_points(query.origins)],
            "destinations": [{"point": p} for p in named_points(query.destinations)],
            "options": {
                "departAt": rfc3339(departure) if departure else "now",
                "traffic": "historical" if departure else "live",
                "travelMode": "car",
            },
        }
        return HttpRequest("/routing/matrix/2", {"key": key}, body=body)

    def read(self, query: MatrixQuery, reply: Any) -> Iterator[Cell]:
        """Yield every cell before stopping for the quota, as the good ones are paid for."""
        causes = set()
        for cell in reply["data"]:
            pair = cell["originIndex"], cell["destinationIndex"]
            if error := cell.get("detailedError"):
                cause = error.get("innerError", error)
                causes.add(code := cause.get("code"))
                # A search that ran out of time is NO_ROUTE_FOUND too, and only its message differs.
                is_final = code in _NO_ROUTE_CODES and "STOPPED" not in str(cause.get("message"))
                yield failed_cell(*pair, NO_ROUTE if is_final else NO_ANSWER)
            else:
                route = cell.get("routeSummary", {})
                yield timed_cell(
                    *pair, route.get("travelTimeInSeconds"), route.get("lengthInMeters")
                )
        if "OVER_TRANSACTION_LIMIT" in causes:
            raise NonRetryableError("quota", "OVER_TRANSACTION_LIMIT")

    def http_error(self, status: int, text: str) -> NonRetryableError | RetryableError:
        """Decide from its text whether a 403 is for the rate of requests, the quota or the key."""
        if status in (403, 429) and _RATE_WORDS.search(text):
            return RetryableError(f"HTTP {status}: {text}")
        if status == 403 and _QUOTA_WORDS.search(text):
            return NonRetryableError("quota", f"HTTP 403: {text}")
        return super().http_error(status, text)
