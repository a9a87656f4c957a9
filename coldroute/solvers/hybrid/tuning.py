"""The search's settings. None has a unit, so one set serves every problem."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """Heat is a temperature, as a multiple of the walk's typical setback."""

    neighbours: int = 40
    waiting_weight: float = 0.2
    """How much a wait between two orders counts against their being neighbours."""

    mean_removed: float = 7.0
    longest_string: float = 10.0
    split_chance: float = 0.5
    split_growth: float = 0.5
    """The chance that the part of a split string that stays grows by one more order."""
    blink_chance: float = 0.1
    tail_chance: float = 0.4
    seam_chance: float = 0.2
    """The chance that a tail exchange is followed by a ruin where the tails were joined."""
    opening_chance: float = 0.03
    """The chance that a move starts by opening a route, which no single order would pay for."""

    setback_quantile: float = 0.25
    long_heat: float = 2.5
    """At the start of a large problem's one long episode."""
    first_heat: float = 0.8
    warm_heat: float = 0.25
    """At the start of an episode that only refines a good plan."""
    last_heat: float = 0.025
    near_miss: float = 1.0
    """An undone move's routes are still shelved if it added less than this many setbacks."""
    ramp: float = 0.8
    """In some episodes, only routes over this share of the mean size start at their fixed cost."""

    small: int = 250
    """Up to this many orders, there are ants, many episodes and set partitioning."""
    moves_per_order_squared: float = 4.0
    """A longer episode gains less than another one would."""
    preferred_episodes: float = 4.0
    side_episode: float = 0.2
    """The length of an episode for the rest of the front, as a share of a full one."""
    partition_share: float = 0.15
