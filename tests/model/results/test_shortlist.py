from itertools import combinations

import numpy as np
import pytest

from coldroute.model.results.shortlist import shortlist


def listed(*plans):
    """Shortlist plans given as loss, crew, transport, vehicles and unassigned orders."""
    front = {number: (plan[:3], *plan[3:]) for number, plan in enumerate(plans, 1)}
    return [(entry.plan, entry.label, entry.difference) for entry in shortlist(front)]


def test_twins_and_bad_bargains_are_left_out_and_the_rest_are_described():
    assert listed(
        (200, 700, 100, 4, 0),  # The total is 1,000, so 20 matters.
        (195, 708, 100, 4, 0),  # its twin
        (150, 760, 100, 5, 0),
        (100, 850, 100, 6, 0),
        (340, 620, 100, 3, 0),
        (300, 800, 10, 4, 0),  # It only drives less.
        (900, 619, 100, 3, 0),  # the very cheapest, by 1
        (99, 1600, 100, 9, 0),  # the very freshest, by 1
        (0, 2000, 100, 1, 1),  # It serves fewer.
    ) == [
        (1, "recommended", ""),
        (4, "freshest", "100.00 less spoilage, 150.00 more to run, 2 vehicles more"),
        (3, "fresher", "50.00 less spoilage, 60.00 more to run, 1 vehicle more"),
        (5, "cheapest to run", "140.00 more spoilage, 80.00 less to run, 1 vehicle fewer"),
    ]


def test_a_plan_without_costs_stands_alone():
    assert listed((0, 0, 0, 0, 3)) == [(1, "recommended", "")]


def test_the_plans_between_are_evenly_spread():
    line = [(100 + step, 900 - step / 2, 0, 5, 0) for step in range(0, 801, 50)]
    assert [plan for plan, _, _ in listed(*line)] == [1, 5, 9, 13, 17]


@pytest.mark.parametrize("seed", range(40))
def test_against_a_comparison_of_every_pair(seed):
    random = np.random.default_rng(seed)
    size, spread = random.integers(1, 30), random.choice([5, 40, 400])
    plans = [
        (*random.uniform(300, 300 + spread, 3), random.integers(3, 4 + seed % 3), 0)
        for _ in range(size)
    ]
    plans.sort(key=lambda plan: sum(plan[:3]))
    figures = {n: (p[0], p[1] + p[2], p[3]) for n, p in enumerate(plans, 1)}
    margins = (0.02 * sum(plans[0][:3]),) * 2 + (1,)

    def saves(one, other):
        return [b - a >= m for a, b, m in zip(figures[one], figures[other], margins, strict=True)]

    def is_dominated(one):
        others = (figures[n] for n in figures if n != one)
        return any(all(a <= b for a, b in zip(o, figures[one], strict=True)) for o in others)

    labels = {plan: label for plan, label, _ in listed(*plans)}
    first, *others = labels
    assert (first, len(labels) <= 5) == (1, True)
    assert all(any(saves(plan, 1)) and not is_dominated(plan) for plan in others)
    assert all(any(saves(a, b) + saves(b, a)) for a, b in combinations(labels, 2))
    for plan in figures:
        if len(labels) < 5:  # Nothing that matters is missing.
            assert not all(any(saves(plan, shown)) for shown in labels)
        for axis in range(3):  # Each end of the front is there.
            assert not all(saves(plan, shown)[axis] for shown in labels)
    for axis, word in enumerate(("freshest", "cheapest", "fewest")):
        least = min(figures[plan][axis] for plan in labels)
        assert all(figures[plan][axis] == least for plan in labels if word in labels[plan])
