"""AMap (Gaode) v3 distance."""

from collections.abc import Iterator
from typing import Any

from coldroute.ingest.crs import to_gcj02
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
from coldroute.model.inputs.captures import NO_ANSWER, NO_ROUTE, Cell

_DRIVING_IN_TRAFFIC = "1"
_KEY_CODES = {10001, 10002, *range(10005, 10011), 10012, 10013, 10026, 10041}
_QUOTA_CODES = {10003, 10044, 10045, 40000, 40002, 40003}
_RETRYABLE_CODES = {10004, *range(10014, 10018), *range(10019, 10024), 20003}
_ENGINE_CODES = range(30000, 40000)
_RATE_OR_QUOTA_CODE = 10029
"""AMap's table names it as a daily quota, and describes it as a limit on requests per second."""
_NO_ROUTE_CODES = {20011, *range(20800, 20804)}
_NO_ROUTE_CELL_CODES = ("1", "2", "3")


class AMap(Provider):
    """Up to 100 origins to one destination, in GCJ-02. Numbers come as text, and ids from 1."""

    name = "amap"
    base_url = "https://restapi.amap.com"
    cells_per_request = 100
    one_destination = True

    def request(self, query: MatrixQuery, key: str) -> HttpRequest:
        """Build the request with positions in GCJ-02, the only datum that the service takes."""
        params = {
            "origins": _points(query.origins),
            "destination": _points(query.destinations),
            "type": _DRIVING_IN_TRAFFIC,
            "output": "JSON",
            "key": key,
        }
        return HttpRequest("/v3/distance", params)

    def read(self, query: MatrixQuery, reply: Any) -> Iterator[Cell]:
        """Read the status in the body, then the cells. A failed one has a `code` or `info`."""
        if read_int(reply["status"]) == 1:
            for cell in reply["results"]:
                pair = read_int(cell["origin_id"]) - 1, read_int(cell["dest_id"]) - 1
                if cell.get("code") or cell.get("info"):
                    has_no_route = str(cell.get("code")) in _NO_ROUTE_CELL_CODES
                    yield failed_cell(*pair, NO_ROUTE if has_no_route else NO_ANSWER)
                else:
                    yield timed_cell(*pair, cell.get("duration"), cell.get("distance"))
            return
        code = read_int(reply["infocode"])
        detail = f"infocode {code}: {reply.get('info')}"
        if code in _RETRYABLE_CODES or code in _ENGINE_CODES or code == _RATE_OR_QUOTA_CODE:
            raise RetryableError(detail, maybe_quota=code == _RATE_OR_QUOTA_CODE)
        if code not in _NO_ROUTE_CODES:
            cause: StopCause = (
                "quota" if code in _QUOTA_CODES else "key" if code in _KEY_CODES else "refused"
            )
            raise NonRetryableError(cause, detail)
        for origin in range(len(query.origins)):
            yield failed_cell(origin, 0, NO_ROUTE)


def _points(places: Floats) -> str:
    return "|".join("{:.6f},{:.6f}".format(*to_gcj02(*place)) for place in places.tolist())
