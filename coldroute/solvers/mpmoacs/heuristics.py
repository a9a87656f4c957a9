"""Each colony's heuristic value of a next stop (equations 21 to 26), in hours and kilometres."""

import math
from typing import NamedTuple

from coldroute.jit import inline

QUALITY, PERSONNEL, TRANSPORT = range(3)
"""The colonies. Each has the index of its objective."""
NEAREST = 3
"""The greedy rule that sets the first pheromone."""

# The equations divide by zero for stops at one address, no slack and a full vehicle, and give a
# demand of zero a probability of zero. These floors are too small to matter anywhere else.
_MIN_HOURS = _MIN_KM = _MIN_SHARE = 1e-3
_MAX_HOURS = 48.0


class NextStop(NamedTuple):
    """The figures of a feasible next stop that the heuristics use."""

    km: float
    driving_h: float
    until_service_h: float
    """Driving and waiting."""
    since_opening_h: float
    until_closing_h: float
    """From the arrival."""
    demand: float
    room: float


@inline
def desirability(colony: int, step: NextStop) -> float:
    """Return the heuristic value, eta, of a next stop in one colony."""
    promptness = 1.0 / max(step.until_service_h, _MIN_HOURS)  # (24)
    if colony == QUALITY:
        freshness = math.exp(-min(step.since_opening_h, _MAX_HOURS))  # (22)
        share = step.demand / step.room if step.room > 0.0 else 1.0  # (23)
        return freshness * max(share, _MIN_SHARE) * promptness  # (21)
    if colony == PERSONNEL:
        return promptness / min(max(step.until_closing_h, _MIN_HOURS), _MAX_HOURS)  # (25)
    if colony == TRANSPORT:
        return 1.0 / max(step.driving_h, _MIN_HOURS) + 1.0 / max(step.km, _MIN_KM)  # (26)
    return 1.0 / max(step.km, _MIN_KM)
