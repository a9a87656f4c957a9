"""Orders as the user gave them, with coordinates and local times."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from coldroute.model.inputs.address_match import AddressMatch

Window = tuple[float | None, float | None]
PART_OF = "part_of"
"""The column that names the order of which one is a part."""


@dataclass(frozen=True, kw_only=True)
class OrderLine:
    """One product of an order. `loads` are its further dimensions, such as pallets."""

    product: str
    demand: float
    loads: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """One order. Times are seconds from 00:00, and exceed 24 hours for the next day."""

    id: str
    lon: float | None
    """None if its address was not found."""
    lat: float | None
    demand: float
    """In the unit of the vehicles' `capacity`."""
    line: int = 0
    """Its line in its file, or its position from 1 in a table that was passed as a value."""
    name: str = ""
    window_start_s: float | None = None
    """The earliest start of service, or None for no limit."""
    window_end_s: float | None = None
    """The latest start of service, or None for no limit."""
    service_min: float = 0.0
    product: str = ""
    """One of the fleet's products, or empty for the default."""
    skills: tuple[str, ...] = ()
    """What its vehicle must have."""
    other_columns: Mapping[str, str] = field(default_factory=dict)
    """The cells that pass through to the outputs, by heading."""
    lines: tuple[OrderLine, ...] = ()
    """Its products, if it has several. `demand` and `loads` are then their sums."""
    loads: Mapping[str, float] = field(default_factory=dict)
    """Its amounts in the fleet's further dimensions, such as pallets."""
    returns: Mapping[str, float] = field(default_factory=dict)
    """What is collected, by dimension. The first dimension is called "demand"."""
    more_windows_s: tuple[tuple[float, float], ...] = ()
    """Its windows after the first."""
    release_s: float | None = None
    """Its goods cannot leave a depot before this."""
    parking_min: float | None = None
    """None means the fleet's default."""
    priority: int = 0
    """A higher one is served first if not all orders fit."""
    optional: bool = False
    """Whether it ranks below all the orders that are not."""
    pinned_to: str = ""
    """The vehicle or the type that must serve it, or empty."""
    address: str = ""
    """As it was typed, with its parts joined by commas."""
    match: AddressMatch | None = None
    """How its address was found. None if it came with a position."""
    pickup_id: str = ""
    """The id of the order at which its goods are collected. Empty if they come from a depot."""
    drop_off_id: str = ""
    """For such a pickup, the id of the order that it collects for. Both state the same goods."""
    stock_at: tuple[str, ...] = ()
    """The depots that have its goods. Empty if all have."""
    unassigned_cost: float | None = None
    """What leaving it out costs, such as a courier's fee. With None it is served if it can be."""
    cost_per_min_late: float | None = None
    """None means the fleet's default."""
    max_late_min: float | None = None
    """How long after its last window service may start. None means the fleet's default."""

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> Self:
        """Rebuild a delivery from the JSON of its `asdict`. An older record lacks some fields.

        Args:
            record: The parsed JSON.
        """
        tuples = {
            "skills": tuple(record["skills"]),
            "stock_at": tuple(record.get("stock_at", ())),
            "lines": tuple(OrderLine(**line) for line in record.get("lines", ())),
            "more_windows_s": tuple(map(tuple, record.get("more_windows_s", ()))),
        }
        match = record.get("match") and AddressMatch(**record["match"])
        return cls(**{**record, **tuples, "match": match})

    @property
    def position(self) -> tuple[float, float]:
        """Its longitude and latitude, which are NaN if its address was not found."""
        return (
            (math.nan, math.nan) if self.lon is None or self.lat is None else (self.lon, self.lat)
        )

    @property
    def partner_id(self) -> str:
        """The id of the other order of its pair, or empty."""
        return self.pickup_id or self.drop_off_id

    @property
    def goods(self) -> tuple[OrderLine, ...]:
        """Its lines, of which there is at least one."""
        return self.lines or (
            OrderLine(product=self.product, demand=self.demand, loads=self.loads),
        )

    @property
    def windows_s(self) -> tuple[Window, ...]:
        """All its windows, of which there is at least one. None is an open end."""
        return (self.window_start_s, self.window_end_s), *self.more_windows_s


def fitted_cells(order: Delivery) -> dict[str, str | float]:
    """Return the cells, of those rules that it has, which are not among its `other_columns`."""
    names = ("pickup_id", "unassigned_cost", "cost_per_min_late", "max_late_min")
    cells = {name: getattr(order, name) for name in names} | {"stock_at": ";".join(order.stock_at)}
    return {name: cell for name, cell in cells.items() if cell not in (None, "")}
