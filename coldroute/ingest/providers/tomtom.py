"""TomTom Matrix Routing v2, synchronous."""

import re
from collections.abc import Iterator
from typing import Any

from coldroute.ingest.providers import base
from coldroute.ingest.providers.base import BusyError, Provider, Question, Request, StopError
from coldroute.model.arrays import Floats
from coldroute.model.geometry import distance_m
from coldroute.model.inputs.captures import NO_ANSWER, NO_ROUTE, Cell

_SMALL_AREA_M, _CELLS_IN_SMALL_AREA = 400_000, 200
_UNREACHABLE = {"NO_ROUTE_FOUND", "MAP_MATCHING_FAILURE", "OUT_OF_REGION"}
_SPEAKS_OF_QUOTA = re.compile(r"quota|limit|insufficient|over.?rate", re.IGNORECASE)


class TomTom(Provider):
    """Square requests are cheapest, and the quota can run out in the middle of a reply."""

    name = "tomtom"
    base_url = "https://api.tomtom.com"
    cells_per_request = 100
    takes_departure = True

    def most_cells(self, places: Floats) -> int:
        """Allow twice as many where all the places fit a 400 km box."""
        is_small = distance_m(places.min(axis=0), places.max(axis=0)) < _SMALL_AREA_M
        return _CELLS_IN_SMALL_AREA if is_small else self.cells_per_request

    def billed(self, origins: int, destinations: int) -> int:
        """Count the shorter side as 5 at most."""
        return min(origins, destinations, 5) * max(origins, destinations)

    def request(self, question: Question, key: str) -> Request:
        """Ask for live traffic now, or for the usual traffic at a later time."""
        later = question.departure
        body = {
            "origins": [{"point": p} for p in base.named_points(question.origins)],
            "destinations": [{"point": p} for p in base.named_points(question.destinations)],
            "options": {
                "departAt": base.rfc3339(later) if later else "now",
                "traffic": "historical" if later else "live",
                "travelMode": "car",
            },
        }
        return Request("/routing/matrix/2", {"key": key}, body=body)

    def read(self, question: Question, reply: Any) -> Iterator[Cell]:
        """Yield every cell before stopping for the quota, as the good ones are paid for."""
        causes = set()
        for cell in reply["data"]:
            pair = cell["originIndex"], cell["destinationIndex"]
            if error := cell.get("detailedError"):
                causes.add(code := error.get("innerError", error).get("code"))
                yield base.failed(*pair, NO_ROUTE if code in _UNREACHABLE else NO_ANSWER)
            else:
                route = cell.get("routeSummary", {})
                yield base.timed(
                    *pair, route.get("travelTimeInSeconds"), route.get("lengthInMeters")
                )
        if "OVER_TRANSACTION_LIMIT" in causes:
            raise StopError("quota", "OVER_TRANSACTION_LIMIT")

    def refusal(self, status: int, text: str) -> StopError | BusyError:
        """Tell from its text whether a 403 is for the key or the quota."""
        if status == 403 and _SPEAKS_OF_QUOTA.search(text):
            return StopError("quota", f"HTTP 403: {text}")
        return super().refusal(status, text)
