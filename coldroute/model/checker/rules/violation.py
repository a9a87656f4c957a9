"""What each rule yields when a route breaks it."""

from typing import NamedTuple


class RouteViolation(NamedTuple):
    """A broken rule. `what` completes a sentence about the vehicle."""

    rule: str
    what: str
    order_id: str | None = None
    lateness: float = 0.0
    """By how much, if the rule is a deadline that a revision may miss."""
