"""Asks a Nominatim server for addresses, within the limits of its usage policy."""

import json
import time
from collections.abc import Sequence
from typing import Any

from coldroute.argument_names import argument
from coldroute.ingest.osm.servers import Server, plain_text
from coldroute.ingest.providers.interface import HttpRequest
from coldroute.ingest.providers.transport import read_base_url
from coldroute.model.inputs.address_match import AddressMatch

_INTERVAL_S = 1.0
"""The public server allows one request a second, one at a time."""
_STREET_RANK, _HOUSE_RANK = 26, 28
"""The lowest place_rank of a street, and of a house or a place."""


class Nominatim:
    """One server. It searches only within `box`: west, south, east and north."""

    def __init__(self, url: str, box: Sequence[float]) -> None:
        url = read_base_url(url, argument("nominatim")).removesuffix("/search")
        advice = "The answers so far are kept, so the same command goes on from there."
        self._server = Server(name="Nominatim", url=url, timeout_s=30, advice=advice)
        self._area = {"viewbox": ",".join(f"{edge:.5f}" for edge in box), "bounded": "1"}
        self._free_at = 0.0

    def search(self, address: str) -> list[AddressMatch]:
        """Return the houses, places and streets that it offers, the best first."""
        time.sleep(max(self._free_at - time.monotonic(), 0))
        params = {"q": address, "format": "jsonv2", "addressdetails": "1", "limit": "5"}
        reply = self._server.fetch(HttpRequest("/search", params | self._area))
        self._free_at = time.monotonic() + _INTERVAL_S
        try:
            results = json.loads(reply)
            return [_match(each) for each in results if each["place_rank"] >= _STREET_RANK]
        except (ValueError, LookupError, TypeError, AttributeError):
            raise self._server.failure(f"the reply lists no places: {plain_text(reply)}") from None


def _match(result: dict[str, Any]) -> AddressMatch:
    parts, kind = result.get("address", {}), "street"
    if result["place_rank"] >= _HOUSE_RANK:
        kind = "exact" if "house_number" in parts else "place"
    only_street = " It found only the street." if kind == "street" else ""
    return AddressMatch(
        kind=kind,
        lon=float(result["lon"]),
        lat=float(result["lat"]),
        address=str(result["display_name"]),
        street=str(parts.get("road", "")),
        note=f"From Nominatim.{only_street}",
    )
