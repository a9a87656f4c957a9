"""Baidu RouteMatrix v2."""

from collections.abc import Iterator
from typing import Any

from coldroute.ingest.providers.interface import (
    HttpRequest,
    MatrixQuery,
    NonRetryableError,
    Provider,
    RetryableError,
    StopCause,
    failed_cell,
    read_int,
    timed_cell,
)
from coldroute.model.arrays import Floats
from coldroute.model.inputs.captures import NO_ROUTE, Cell

_USUAL_ROUTE_IN_TRAFFIC = "11"  # The default, 13, leaves traffic out.
_RETRYABLE_CODES = {1, 401, 402}
_QUOTA_CODES = {4, 301, 302}
_KEY_CODES = {3, 5, 9, 101, 102, *range(200, 300)}


class Baidu(Provider):
    """Cells come as a flat list without indexes, so a list of the wrong length is discarded."""

    name = "baidu"
    base_url = "https://api.map.baidu.com"
    cells_per_request = 50
    cells_per_s = 50.0

    def request(self, query: MatrixQuery, key: str) -> HttpRequest:
        """Build the request. It declares WGS 84, as Baidu's default is BD-09."""
        params = {
            "origins": _points(query.origins),
            "destinations": _points(query.destinations),
            "coord_type": "wgs84",
            "tactics": _USUAL_ROUTE_IN_TRAFFIC,
            "output": "json",
            "ak": key,
        }
        return HttpRequest("/routematrix/v2/driving", params)

    def read(self, query: MatrixQuery, reply: Any) -> Iterator[Cell]:
        """Read the status in the body, then the cells, in which 0 means no result."""
        if status := read_int(reply["status"]):
            detail = f"status {status}: {reply.get('message')}"
            if status in _RETRYABLE_CODES:
                raise RetryableError(detail)
            cause: StopCause = (
                "quota" if status in _QUOTA_CODES else "key" if status in _KEY_CODES else "refused"
            )
            raise NonRetryableError(cause, detail)
        origins, destinations = query.shape
        if len(reply["result"]) != origins * destinations:
            raise RetryableError(f"{len(reply['result'])} cells came, not {origins * destinations}")
        for position, cell in enumerate(reply["result"]):
            pair = divmod(position, destinations)
            values = [(cell.get(name) or {}).get("value") for name in ("duration", "distance")]
            yield failed_cell(*pair, NO_ROUTE) if 0 in values else timed_cell(*pair, *values)


def _points(places: Floats) -> str:
    return "|".join(f"{lat:.6f},{lon:.6f}" for lon, lat in places.tolist())
