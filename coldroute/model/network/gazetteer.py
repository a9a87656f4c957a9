"""A city's addresses, named places, streets and towns, as the map spells them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


class AddressPoint(NamedTuple):
    """A house with a street and a number, a place with a name, or both."""

    lon: float
    lat: float
    street: str
    number: str
    postcode: str
    names: str
    """Separated by semicolons, with the usual one first."""
    is_interpolated: bool
    """Whether it comes from an interpolation line."""
    town: str = ""
    localities: str = ""
    """The districts, villages and postal towns that it is in, separated by semicolons."""


class StreetLine(NamedTuple):
    """One named way, which need not be open to vehicles."""

    wkb: bytes
    names: str
    """Separated by semicolons, with the usual one first."""
    town: str = ""
    localities: str = ""


@dataclass(frozen=True)
class Gazetteer:
    """All that the geocoder knows of a city."""

    points: Sequence[AddressPoint]
    streets: Sequence[StreetLine]
    localities: Sequence[str]
    """The names of each town, district or region, separated by semicolons."""
    country: str
    """Its ISO 3166 code, or empty if that is not known."""

    @property
    def rows(self) -> list[AddressPoint | StreetLine]:
        """Its points and its streets."""
        return [*self.points, *self.streets]
