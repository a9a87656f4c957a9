"""The result of looking up an address, and the columns in which a planner reviews it."""

from dataclasses import dataclass

MATCH_KINDS = ("exact", "interpolated", "place", "street", "ambiguous", "none")
CORRECTED = "A planner gave this position."
MATCHED_POSITION = "matched_position"
"""The column in which `geocode` repeats its position, so that a planner's change to it shows."""
REVIEW_COLUMNS = ("lon", "lat", "matched_address", "match", "match_note", MATCHED_POSITION)
"""What `geocode` adds to a table."""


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
    def is_doubtful(self) -> bool:
        """Whether a planner should look at it."""
        return self.note not in ("", CORRECTED)

    @property
    def position(self) -> tuple[float, float] | None:
        """Its longitude and latitude, if it has them."""
        return None if self.lon is None or self.lat is None else (self.lon, self.lat)


def position_text(position: tuple[float, float] | None) -> str:
    """Write a cell of `MATCHED_POSITION`. A spreadsheet leaves such text as it is."""
    return "POINT ({:.7f} {:.7f})".format(*position) if position else ""
