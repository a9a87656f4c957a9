"""Chooses the few plans of a front that differ by enough to matter, and describes them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from coldroute.model.arrays import Floats

_MAX_PLANS = 5
_MARGIN = 0.02
"""The least saving that matters, as a share of the recommended plan's total cost."""
_BEST_AT = ("freshest", "cheapest to run", "fewest vehicles")
_BETTER_AT = ("fresher", "cheaper to run", "fewer vehicles")


@dataclass(frozen=True, kw_only=True)
class ShortlistEntry:
    """One of the few plans of a front that are worth comparing."""

    plan: int
    """Its number in the front."""
    label: str
    """What it offers within the shortlist, such as "recommended", "freshest" or "fresher"."""
    difference: str
    """How it differs from the recommended plan, in words. Empty for that plan itself."""


def shortlist(front: Mapping[int, tuple[Sequence[float], int, int]]) -> tuple[ShortlistEntry, ...]:
    """Return the recommended plan, and then the alternatives to it from the freshest on.

    `front` has each plan's objectives, vehicles and unassigned orders by its number, best first.
    """
    allowed = next(iter(front.values()))[2]
    by_number = {
        number: (loss, crew + transport, vehicles)
        for number, ((loss, crew, transport), vehicles, unassigned) in front.items()
        if unassigned <= allowed
    }
    numbers, figures = list(by_number), np.array(list(by_number.values()), float)
    margin = _MARGIN * figures[0, :2].sum() or 1.0
    margins = np.array([margin, margin, 1])
    others = sorted(_choose(figures, margins)[1:], key=lambda row: figures[row, 0])
    least = figures[[0, *others]].min(axis=0)
    entries = [ShortlistEntry(plan=numbers[0], label="recommended", difference="")]
    for row in others:
        gains = np.flatnonzero(figures[0] - figures[row] >= margins)
        best = [_BEST_AT[axis] for axis in gains if figures[row, axis] == least[axis]]
        label = best[0] if best else _BETTER_AT[gains[0]]
        difference = _describe(*(figures[row] - figures[0]))
        entries.append(ShortlistEntry(plan=numbers[row], label=label, difference=difference))
    return tuple(entries)


def _choose(figures: Floats, margins: Floats) -> list[int]:
    """Return row 0, and undominated rows that each beat every earlier choice by some margin."""
    gain = figures[:, None] - figures  # [a, b, axis] is what b saves against a
    beats = gain >= margins
    undominated = ~((gain <= 0).all(axis=2) & (gain < 0).any(axis=2)).any(axis=0)
    chosen = [0]
    for axis in range(len(margins)):
        # The very least often pays dearly for its last cents, so take the best plan near to it.
        is_near_least = ~beats[:, :, axis].any(axis=1)
        is_new = beats[chosen, :, axis].all(axis=0)
        chosen += np.flatnonzero(undominated & is_near_least & is_new)[:1].tolist()
    spans = np.maximum(np.ptp(figures[chosen], axis=0), margins)
    saving = (gain / spans)[:, :, :2].max(axis=2)  # By distance, poor plans would stand out.
    while len(chosen) < _MAX_PLANS:
        left = np.flatnonzero(undominated & beats[chosen].any(axis=2).all(axis=0))
        if not len(left):
            break
        chosen.append(int(left[saving[chosen].min(axis=0)[left].argmax()]))
    return chosen


def _describe(loss: float, running_cost: float, vehicles: float) -> str:
    parts = [
        f"{abs(change):,.2f} {'more' if change > 0 else 'less'} {what}"
        for change, what in ((loss, "spoilage"), (running_cost, "to run"))
        if round(change, 2)
    ]
    if vehicles:
        noun = "vehicle" if abs(vehicles) == 1 else "vehicles"
        parts.append(f"{abs(vehicles):.0f} {noun} {'more' if vehicles > 0 else 'fewer'}")
    return ", ".join(parts)
