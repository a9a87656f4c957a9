"""What a solver answers: routes, and the three objectives that price them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Objectives(NamedTuple):
    """The three costs of a route or a plan, or the weights given to them."""

    quality_loss: float
    crew_cost: float
    transport_cost: float


EVEN_WEIGHTS = Objectives(1.0, 1.0, 1.0)


@dataclass(frozen=True)
class Route:
    """One vehicle's trip. The type and the stops are indices into the problem."""

    vehicle_type: int
    departure: float
    stops: tuple[int, ...]


@dataclass(frozen=True)
class Plan:
    """Routes, and the orders that they leave out."""

    routes: tuple[Route, ...]
    unassigned: tuple[int, ...] = ()


def total(parts: Iterable[Objectives]) -> Objectives:
    """Add up the objectives of several routes."""
    return Objectives(*map(sum, zip(Objectives(0.0, 0.0, 0.0), *parts, strict=True)))


def weighted_sum(objectives: Objectives, weights: Objectives) -> float:
    """Reduce the three objectives to one figure."""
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
