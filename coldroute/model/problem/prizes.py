"""The prize for serving each order, which ranks orders when not all of them fit."""

from collections import Counter

from coldroute.model.problem.definition import Problem

_PRIZE_BITS = 38
"""Sums of prizes must be exact as floats."""


def order_prizes(problem: Problem) -> list[int]:
    """Return what serving each order is worth: more than all the orders of lower ranks together.

    Optional orders rank below all others. Where there are too many ranks for that to be exact,
    each is worth a fixed multiple of the one below. An order with a fee has no rank and is worth
    0, as its fee is part of a plan's cost. So is a pickup, as its drop-off stands for both.
    """
    orders = problem.orders
    ranks = [None if o.has_fee or o.drop_off else (not o.is_optional, o.priority) for o in orders]
    sizes, prize, below, last = Counter(filter(None, ranks)), {}, 0, 0
    max_growth = 2 ** (_PRIZE_BITS / max(len(sizes) - 1, 1))
    for rank in sorted(sizes):
        prize[rank] = last = min(below + 1, int(last * max_growth) + 1)
        below += last * sizes[rank]
    return [(o.prize or prize[rank]) if rank else 0 for o, rank in zip(orders, ranks, strict=True)]
