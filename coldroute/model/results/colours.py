"""The colours that tell vehicles apart on every map and sheet."""

from collections.abc import Iterable
from itertools import cycle

PALETTE = (
    *("#1f6fd0", "#e07000", "#17914a", "#9445c8", "#0a93a6", "#d23c8c"),
    *("#8a6420", "#4b4fb0", "#74900c", "#b0492e", "#136a62", "#7d6690"),
)
"""Each bears white text. Bright red is kept for what needs attention."""


def vehicle_colours(vehicles: Iterable[str]) -> dict[str, str]:
    """Give each vehicle a colour."""
    return dict(zip(vehicles, cycle(PALETTE), strict=False))
