"""The result of looking up an address."""

from dataclasses import dataclass

MATCH_KINDS = ("exact", "interpolated", "place", "street", "ambiguous", "none")


@dataclass(frozen=True, kw_only=True)
class AddressMatch:
    """Where an address was found, or why it was not."""

    kind: str
    """One of "exact", "interpolated", "place", "street", "ambiguous" and "none"."""
    lon: float | None = None
    """None if the match is "ambiguous" or "none"."""
    lat: float | None = None
    address: str = ""
    """What was found, as the map spells it."""
    street: str = ""
    """The name of the road that the vehicle should stop in."""
    note: str = ""
    """What a planner should check, or why there is no position, with any candidates."""

    @property
    def position(self) -> tuple[float, float] | None:
        """Its longitude and latitude, if it has them."""
        return None if self.lon is None or self.lat is None else (self.lon, self.lat)
