"""Who may drive a road or make a turn: by class of vehicle, by size, by purpose and by hour."""

import math
from collections.abc import Container
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple


class Access(IntEnum):
    """Who may drive a road, from the most open to the least."""

    OPEN = 0
    ENDS_ONLY = 1
    """At the start or the end of a leg, but never as a way through."""
    CLOSED = 2


class VehicleSize(NamedTuple):
    """A vehicle's dimensions and weights. The default is a van that fits everywhere."""

    height_m: float = 0.0
    weight_t: float = 0.0
    length_m: float = 0.0
    width_m: float = 0.0
    axle_load_t: float = 0.0

    @property
    def is_truck(self) -> bool:
        """Whether the rules for heavy goods vehicles apply."""
        return self.weight_t > 3.5


VAN = VehicleSize()


class Condition(NamedTuple):
    """A value that replaces one of `AccessLimits` for some traffic at some hours."""

    field: str
    """A field of `AccessLimits`, or `van_direction` or `truck_direction` for a one-way street."""
    value: float
    hours: tuple[str, ...] = ()
    """In OSM's opening-hours syntax. All of them must hold."""
    sizes: tuple[tuple[str, float, float], ...] = ()
    """Fields of `VehicleSize`, each with a bound that it must exceed and one that it may not."""
    traffic: str = ""
    """Either "delivery" or "through", or empty for both."""

    def applies(self, size: VehicleSize, traffic: str, holding: Container[str]) -> bool:
        """Return whether it applies to a vehicle while the hours in `holding` hold."""
        return (
            self.traffic in ("", traffic)
            and all(hours in holding for hours in self.hours)
            and all(low < getattr(size, name) <= high for name, low, high in self.sizes)
        )


class TimedAccess(NamedTuple):
    """One vehicle's access as a function of time."""

    hours: tuple[str, ...]
    """The opening-hours expressions that it depends on."""
    by_case: tuple[Access, ...]
    """Bit `n` of an index is set while `hours[n]` holds."""

    def during(self, holding: Container[str]) -> Access:
        """Return the access while the hours in `holding` hold."""
        return self.by_case[sum(1 << n for n, hours in enumerate(self.hours) if hours in holding)]

    def together_with(self, other: "TimedAccess") -> "TimedAccess":
        """Return the stricter of two accesses at each time."""
        hours = tuple(sorted({*self.hours, *other.hours}))
        return _tabulated(hours, [max(self.during(c), other.during(c)) for c in _cases(hours)])


ALWAYS_OPEN = TimedAccess((), (Access.OPEN,))


class AccessLimits(NamedTuple):
    """What limits one direction of a way, a barrier or a turn. A missing limit is infinite."""

    van_access: Access = Access.OPEN
    truck_access: Access = Access.OPEN
    max_height_m: float = math.inf
    max_weight_t: float = math.inf
    max_length_m: float = math.inf
    max_width_m: float = math.inf
    max_axle_load_t: float = math.inf
    conditions: tuple[Condition, ...] = ()
    """Where several apply to one field, the last one wins."""

    @property
    def admits_anyone(self) -> bool:
        """Whether it is open to some class of vehicle at some time, whatever its size."""
        timed = (each.value for each in self.conditions if each.field.endswith("_access"))
        return min(self.van_access, self.truck_access, *timed) != Access.CLOSED

    def _access(self, size: VehicleSize, holding: Container[str]) -> Access:
        if self._admits(size, "through", holding):
            return Access.OPEN
        return Access.ENDS_ONLY if self._admits(size, "delivery", holding) else Access.CLOSED

    def _admits(self, size: VehicleSize, traffic: str, holding: Container[str]) -> bool:
        values = self._asdict()
        values |= {c.field: c.value for c in self.conditions if c.applies(size, traffic, holding)}
        vehicle = "truck" if size.is_truck else "van"
        access = max(values[f"{vehicle}_access"], values.get(f"{vehicle}_direction", Access.OPEN))
        return access <= (Access.OPEN if traffic == "through" else Access.ENDS_ONLY) and all(
            value <= values[f"max_{name}"] + 1e-9 for name, value in size._asdict().items()
        )


@lru_cache(maxsize=10_000)
def timed_access(limits: AccessLimits, size: VehicleSize) -> TimedAccess:
    """Return the access that some limits give to one size of vehicle."""
    hours = tuple(sorted({each for condition in limits.conditions for each in condition.hours}))
    return _tabulated(hours, [limits._access(size, case) for case in _cases(hours)])


def _cases(hours: tuple[str, ...]) -> list[set[str]]:
    """Return every subset of some hours, in the order of `TimedAccess.by_case`."""
    return [{h for n, h in enumerate(hours) if case >> n & 1} for case in range(1 << len(hours))]


def _tabulated(hours: tuple[str, ...], by_case: list[Access]) -> TimedAccess:
    """Return a timed access. One that is the same in every case depends on no hours."""
    if len(set(by_case)) == 1:
        return TimedAccess((), (by_case[0],))
    return TimedAccess(hours, tuple(by_case))
