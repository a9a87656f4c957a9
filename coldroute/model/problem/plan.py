"""Routes and plans, and the three objectives that price them."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np


class Objectives(NamedTuple):
    """The three costs of a route or a plan, or the weights given to them."""

    quality_loss: float
    crew_cost: float
    transport_cost: float


EVEN_WEIGHTS = Objectives(1.0, 1.0, 1.0)
EARLY_BREAK = -1
"""A break for the driver's hours that is taken on arrival, before it falls due."""


@dataclass(frozen=True)
class Route:
    """One vehicle's day. The type and the stops are indices into the problem."""

    vehicle_type: int
    departure: float
    stops: tuple[int, ...]
    reloads: tuple[tuple[int, int], ...] = ()
    """For each, in order: how many stops come before it, and its depot. A stop follows each."""
    breaks: tuple[tuple[int, int], ...] = ()
    """For each: how many stops come before it, and its index in its type's, or EARLY_BREAK."""

    def trips(self) -> list[tuple[int | None, tuple[int, ...]]]:
        """Return each trip's reload depot and stops. The first has no depot, and may be empty."""
        starts: list[tuple[int, int | None]] = [(0, None), *self.reloads]
        ends = [*(after for after, _ in self.reloads), len(self.stops)]
        return [
            (reload_depot, self.stops[first:end])
            for (first, reload_depot), end in zip(starts, ends, strict=True)
        ]

    def renumbered(self, numbers: Mapping[int, int] | Sequence[int]) -> Self:
        """Return it with each stop's index mapped through `numbers`."""
        return replace(self, stops=tuple(numbers[stop] for stop in self.stops))

    def without(self, unwanted: Container[int]) -> Self:
        """Leave some stops out, and any reload that no stop then follows."""
        stops: list[int] = []
        reloads = []
        for reload_depot, trip in self.trips():
            kept = [stop for stop in trip if stop not in unwanted]
            reloads += [(len(stops), reload_depot)] if kept and reload_depot is not None else []
            stops += kept
        breaks = tuple(
            (sum(stop not in unwanted for stop in self.stops[:after]), number)
            for after, number in self.breaks
        )
        return replace(self, stops=tuple(stops), reloads=tuple(reloads), breaks=breaks)


@dataclass(frozen=True)
class Plan:
    """Routes, and the orders that they leave out."""

    routes: tuple[Route, ...]
    unassigned: tuple[int, ...] = ()


def total(parts: Iterable[Objectives]) -> Objectives:
    """Add up the objectives of several routes."""
    return Objectives(*map(sum, zip(Objectives(0.0, 0.0, 0.0), *parts, strict=True)))


def weighted_sum(objectives: Objectives, weights: Objectives) -> float:
    """Return the weighted sum of the three objectives."""
    return sum(value * weight for value, weight in zip(objectives, weights, strict=True))


def rank_front(points: Sequence[Objectives], weights: Objectives) -> list[int]:
    """Return the indices of the distinct, undominated points, least weighted sum first."""
    values = np.array(points).round(9)
    kept: list[int] = []
    for i in sorted(
        range(len(points)), key=lambda i: (weighted_sum(points[i], weights), points[i])
    ):
        if not (values[kept] <= values[i]).all(axis=1).any():
            kept.append(i)
    return kept
