"""Baidu RouteMatrix v2."""

from collections.abc import Iterator
from typing import Any

from coldroute.ingest.providers.base import (
    BusyError,
    Cause,
    Provider,
    Question,
    Request,
    StopError,
    failed,
    index,
    timed,
)
from coldroute.model.arrays import Floats
from coldroute.model.inputs.captures import NO_ROUTE, Cell

_USUAL_ROUTE_IN_TRAFFIC = "11"  # The default, 13, leaves traffic out.
_BUSY = {1, 401, 402}
_QUOTA = {4, 301, 302}
_KEY = {3, 5, 9, 101, 102, *range(200, 300)}


class Baidu(Provider):
    """Cells come as a flat list without indexes, so a list of another length is of no use."""

    name = "baidu"
    base_url = "https://api.map.baidu.com"
    cells_per_request = 50
    cells_per_s = 50.0

    def request(self, question: Question, key: str) -> Request:
        """Send WGS 84 and say so, as Baidu would otherwise read it as BD-09."""
        query = {
            "origins": _points(question.origins),
            "destinations": _points(question.destinations),
            "coord_type": "wgs84",
            "tactics": _USUAL_ROUTE_IN_TRAFFIC,
            "output": "json",
            "ak": key,
        }
        return Request("/routematrix/v2/driving", query)

    def read(self, question: Question, reply: Any) -> Iterator[Cell]:
        """Read the status in the body, then the cells, in which 0 means no result."""
        if status := index(reply["status"]):
            detail = f"status {status}: {reply.get('message')}"
            if status in _BUSY:
                raise BusyError(detail)
            cause: Cause = "quota" if status in _QUOTA else "key" if status in _KEY else "refused"
            raise StopError(cause, detail)
        origins, destinations = question.shape
        if len(reply["result"]) != origins * destinations:
            raise BusyError(f"{len(reply['result'])} cells came, not {origins * destinations}")
        for position, cell in enumerate(reply["result"]):
            pair = divmod(position, destinations)
            values = [(cell.get(name) or {}).get("value") for name in ("duration", "distance")]
            yield failed(*pair, NO_ROUTE) if 0 in values else timed(*pair, *values)


def _points(places: Floats) -> str:
    return "|".join(f"{lat:.6f},{lon:.6f}" for lon, lat in places.tolist())
