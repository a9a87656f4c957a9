"""A city's orders and fleet as the user gave them: on the map and on the wall clock."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

Window = tuple[float | None, float | None]


@dataclass(frozen=True, kw_only=True)
class OrderLine:
    """One product of an order. `loads` are its further dimensions, such as pallets."""

    product: str
    demand: float
    loads: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """One order of a file. Times are seconds from 00:00, and go past a day for the next."""

    id: str
    lon: float
    lat: float
    demand: float
    line: int = 0
    name: str = ""
    window_start_s: float | None = None
    window_end_s: float | None = None
    service_min: float = 0.0
    product: str = ""
    skills: tuple[str, ...] = ()
    other_columns: Mapping[str, str] = field(default_factory=dict)
    lines: tuple[OrderLine, ...] = ()
    """Its products, if it has several. `demand` and `loads` are then their sums."""
    loads: Mapping[str, float] = field(default_factory=dict)
    returns: Mapping[str, float] = field(default_factory=dict)
    """What is collected, by dimension. The first dimension is called "demand"."""
    more_windows_s: tuple[tuple[float, float], ...] = ()
    release_s: float | None = None
    parking_min: float | None = None
    priority: int = 0
    optional: bool = False
    pinned_to: str = ""

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> Self:
        """Undo `asdict` and a trip through JSON. An older record lacks some fields."""
        tuples = {
            "skills": tuple(record["skills"]),
            "lines": tuple(OrderLine(**line) for line in record.get("lines", ())),
            "more_windows_s": tuple(map(tuple, record.get("more_windows_s", ()))),
        }
        return cls(**{**record, **tuples})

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
