"""Google Routes computeRouteMatrix."""

import json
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
    read_int,
    rfc3339,
    timed_cell,
)
from coldroute.model.arrays import Floats
from coldroute.model.inputs.captures import NO_ANSWER, NO_ROUTE, NO_TRAFFIC, Cell

# Without `status` and `fallbackInfo`, failed and traffic-free cells look like good ones.
_FIELDS = "originIndex,destinationIndex,status,condition,distanceMeters,duration,fallbackInfo"


class Google(Provider):
    """Cells come in any order, and a field that is zero may be left out."""

    name = "google"
    base_url = "https://routes.googleapis.com"
    cells_per_request = 625
    takes_departure = True
    requests_per_s = 10.0
    cells_per_s = 50.0

    def request(self, query: MatrixQuery, key: str) -> HttpRequest:
        """Build the request in the traffic-aware mode, which is not the default."""
        body = {
            "origins": _waypoints(query.origins),
            "destinations": _waypoints(query.destinations),
            "travelMode": "DRIVE",
            "routingPreference": "TRAFFIC_AWARE",
            **({"departureTime": rfc3339(query.departure)} if query.departure else {}),
        }
        headers = {"X-Goog-Api-Key": key, "X-Goog-FieldMask": _FIELDS}
        return HttpRequest("/distanceMatrix/v2:computeRouteMatrix", headers=headers, body=body)

    def read(self, query: MatrixQuery, reply: Any) -> Iterator[Cell]:
        """Read the stream of cells, which may break off with an error."""
        for cell in [reply] if "error" in reply else reply:
            if "error" in cell:
                raise self.http_error(read_int(cell["error"]["code"]), json.dumps(cell["error"]))
            pair = cell.get("originIndex", 0), cell.get("destinationIndex", 0)
            if cell.get("status", {}).get("code") or "condition" not in cell:
                yield failed_cell(*pair, NO_ANSWER)
            elif cell["condition"] != "ROUTE_EXISTS":
                yield failed_cell(*pair, NO_ROUTE)
            elif cell.get("fallbackInfo", {}).get("routingMode") == "FALLBACK_TRAFFIC_UNAWARE":
                yield failed_cell(*pair, NO_TRAFFIC)
            else:
                duration_s = str(cell.get("duration")).removesuffix("s")
                yield timed_cell(*pair, duration_s, cell.get("distanceMeters", 0))

    def http_error(self, status: int, text: str) -> NonRetryableError | RetryableError:
        """Distinguish a bad key from other invalid requests, and a day's quota from a minute's."""
        words, detail = text.casefold().replace("_", " "), f"HTTP {status}: {text}"
        if status == 400 and "api key" in words:
            return NonRetryableError("key", detail)
        if status == 429 and "per day" in words:
            return NonRetryableError("quota", detail)
        if status == 429 and "per minute" in words:
            return RetryableError(detail, wait_s=15.0)
        return super().http_error(status, text)


def _waypoints(places: Floats) -> list[object]:
    return [{"waypoint": {"location": {"latLng": point}}} for point in named_points(places)]
