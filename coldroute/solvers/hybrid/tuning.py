"""The search's settings. None has a unit, so they serve problems of any scale."""

from typing import NamedTuple

import numpy as np

from coldroute.jit import by_reference
from coldroute.solvers.core.packed_instance import Instance


@by_reference
class Tuning(NamedTuple):
    """Temperatures are multiples of the typical worsening: what a worsening move usually adds."""

    neighbours: int = 40
    nearest: int = 25
    """How many of them an insertion tries."""
    waiting_weight: float = 0.2
    """How much a wait between two orders counts against their being neighbours."""
    nearby_seed_probability: float = 0.95

    mean_removed: float = 7.0
    max_string_length: float = 10.0
    split_probability: float = 0.5
    split_growth: float = 0.5
    """The probability that the part of a split string that stays grows by one more order."""
    tail_exchange_probability: float = 0.4
    trip_exchange_probability: float = 0.3
    trip_margin: float = 4.0
    """By how many stops' work an exchange of trips may seem late, as repair can mend that."""
    trip_merge_probability: float = 0.05
    vehicle_change_probability: float = 0.05
    refit_probability: float = 0.3
    route_removal_rate: float = 1.0
    """Over the square of a route's size, the probability that a move empties it."""
    ruin_after_exchange_probability: float = 0.5

    blink_probability: float = 0.1
    new_route_probability: float = 0.05
    """The probability that a move first opens a route, which no single order would pay for."""
    new_trip_probability: float = 0.12
    ignore_fees_probability: float = 0.1
    """The probability that a move serves even the orders that cost more than their fees."""
    scan_all_rate: float = 50.0
    """Over the number of orders, the probability that a move may try every position."""
    lenient_rate: float = 2.0
    """Likewise, that an insertion tries positions that seem to miss a limit."""
    thorough_probability: float = 0.05
    """On a large problem, that an accepted move's routes get their very best schedules."""

    worsening_quantile: float = 0.25
    """The quantile of the worsening moves' cost increases that counts as typical."""
    max_large_worsening: float = 0.35
    """Of a stop's mean running cost, which moves can far exceed if some roads are much slower."""
    worsening_step: float = 0.04
    measuring_probability: float = 0.2
    long_episode_temperature: float = 2.5
    """At the start of a large problem's one long episode."""
    initial_temperature: float = 0.8
    refining_temperature: float = 0.25
    """At the start of an episode that only refines a good plan."""
    front_temperature: float = 0.3
    final_temperature: float = 0.04
    ramp: float = 0.8
    """In some episodes, only routes over this share of the mean size start at their fixed cost."""
    route_credit: float = 5.0
    """Times the temperature, what a route earns for being in use.

    A hot search otherwise merges routes, as more plans have few routes than many, and a cool one
    cannot part them again. The credit is gone at the final temperature.
    """
    credited_size: float = 6.0
    """A route with fewer orders earns only that share of the credit."""

    max_small_orders: int = 250
    """Up to this many orders, there are many episodes and set partitioning."""
    moves_per_order_squared: float = 4.0
    """A longer episode gains less than another one would."""
    preferred_episodes: float = 4.0
    front_episode: float = 0.2
    """The length of an episode for the rest of the front, as a share of a full one."""
    partition_share: float = 0.15


def tuning_for(instance: Instance) -> Tuning:
    """Return the settings for a problem's fleet."""
    counts = np.bincount(instance.vehicles["vehicle_type"])
    if instance.vehicles["max_reloads"].any():
        # A reload parts a route as well as another vehicle does, and the credit only misleads.
        return Tuning(route_credit=0.0, new_route_probability=0.1)
    if instance.is_scheduled and not instance.prices_time and np.median(counts) == 1 < len(counts):
        # Where no two vehicles are alike, it takes larger steps to give each its best route.
        larger = Tuning(initial_temperature=1.5, mean_removed=10.0, lenient_rate=6.0)
        return larger._replace(moves_per_order_squared=3.0)
    return Tuning()
