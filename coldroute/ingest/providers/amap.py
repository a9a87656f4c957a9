"""AMap (Gaode) v3 distance."""

from collections.abc import Iterator
from typing import Any

from coldroute.ingest.crs import to_gcj02
from coldroute.ingest.providers import base
from coldroute.ingest.providers.base import BusyError, Provider, Question, Request, StopError
from coldroute.model.arrays import Floats
from coldroute.model.inputs.captures import NO_ROUTE, Cell

_DRIVING_IN_TRAFFIC = "1"
_KEY = {10001, 10002, *range(10005, 10011), 10012, 10013, 10026, 10041}
_QUOTA = {10003, 10044, 40000, 40002}
_BUSY = {10004, 10014, 10015, 10016, *range(10019, 10024), *range(30000, 30100)}
_UNREACHABLE = {20011, *range(20800, 20804)}


class AMap(Provider):
    """Up to 100 origins to one destination, in GCJ-02. Numbers come as text, and ids from 1."""

    name = "amap"
    base_url = "https://restapi.amap.com"
    cells_per_request = 100
    one_destination = True

    def request(self, question: Question, key: str) -> Request:
        """Shift the positions first: the service takes no other datum."""
        query = {
            "origins": _points(question.origins),
            "destination": _points(question.destinations),
            "type": _DRIVING_IN_TRAFFIC,
            "output": "JSON",
            "key": key,
        }
        return Request("/v3/distance", query)

    def read(self, question: Question, reply: Any) -> Iterator[Cell]:
        """Read the status in the body, then the cells. A failed one has a `code` or `info`."""
        if base.index(reply["status"]) == 1:
            for cell in reply["results"]:
                pair = base.index(cell["origin_id"]) - 1, base.index(cell["dest_id"]) - 1
                if cell.get("code") or cell.get("info"):
                    yield base.failed(*pair, NO_ROUTE)
                else:
                    yield base.timed(*pair, cell.get("duration"), cell.get("distance"))
            return
        code = base.index(reply["infocode"])
        detail = f"infocode {code}: {reply.get('info')}"
        if code in _BUSY:
            raise BusyError(detail)
        if code not in _UNREACHABLE:
            cause: base.Cause = "quota" if code in _QUOTA else "key" if code in _KEY else "refused"
            raise StopError(cause, detail)
        for origin in range(len(question.origins)):
            yield base.failed(origin, 0, NO_ROUTE)


def _points(places: Floats) -> str:
    return "|".join("{:.6f},{:.6f}".format(*to_gcj02(*place)) for place in places.tolist())
