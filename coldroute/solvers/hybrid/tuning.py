"""The search's settings. None has a unit, so one set serves every problem."""

from typing import NamedTuple

from coldroute.jit import by_reference


@by_reference
class Tuning(NamedTuple):
    """Temperatures are multiples of the typical worsening: what a worsening move usually adds."""

    neighbours: int = 40
    nearest: int = 25
    waiting_weight: float = 0.2
    """How much a wait between two orders counts against their being neighbours."""

    mean_removed: float = 7.0
    max_string_length: float = 10.0
    split_probability: float = 0.5
    split_growth: float = 0.5
    """The probability that the part of a split string that stays grows by one more order."""
    blink_probability: float = 0.1
    tail_exchange_probability: float = 0.4
    ruin_after_exchange_probability: float = 0.2
    """The probability that a tail exchange is followed by a ruin where the tails were joined."""
    new_route_probability: float = 0.03
    """The probability that a move first opens a route, which no single order would pay for."""
    nearby_seed_probability: float = 0.95
    scan_all_rate: float = 50.0
    lenient_rate: float = 2.0
    measuring_probability: float = 0.15
    bound_slack: float = 0.1
    new_trip_probability: float = 0.12
    split_trip_probability: float = 0.3
    random_depot_probability: float = 0.2
    trip_exchange_probability: float = 0.4
    trip_margin: float = 4.0
    trip_merge_probability: float = 0.05
    vehicle_change_probability: float = 0.05
    route_removal_rate: float = 1.0
    refit_probability: float = 0.3
    final_refit_probability: float = 0.3
    overload: float = 0.0
    chain: float = 1.0
    front_temperature: float = 0.3
    front_ramp: float = 0.8
    step: float = 0.04
    string_size: float = 0.0
    ignore_fees_probability: float = 0.1
    thorough_probability: float = 0.05
    long_ramp: float = 0.0

    worsening_quantile: float = 0.25
    """The quantile of the worsening moves' cost increases that counts as typical."""
    long_episode_temperature: float = 2.5
    """At the start of a large problem's one long episode."""
    initial_temperature: float = 0.8
    refining_temperature: float = 0.25
    """At the start of an episode that only refines a good plan."""
    final_temperature: float = 0.025
    near_miss: float = 1.0
    """A rejected move's routes are still pooled if it added under this many typical worsenings."""
    ramp: float = 0.8
    """In some episodes, only routes over this share of the mean size start at their fixed cost."""

    max_small_orders: int = 250
    """Up to this many orders, there are ants, many episodes and set partitioning."""
    moves_per_order_squared: float = 4.0
    """A longer episode gains less than another one would."""
    preferred_episodes: float = 4.0
    front_episode: float = 0.2
    """The length of an episode for the rest of the front, as a share of a full one."""
    partition_share: float = 0.15
