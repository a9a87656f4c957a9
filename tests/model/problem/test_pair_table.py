import numpy as np
import pytest

from coldroute.model.problem.pair_table import PairTable
from tests.support import random_table

# Table II of Wu et al. (2022): 29.665 km, with each hour's mean duration (h) and speed (km/h).
PAPER_KM = 29.665
PAPER_HOURS = [0.624, 0.616, 0.618, 0.626, 0.667, 0.650, 0.626, 0.706, 1.069]
PAPER_KMH = [47.540, 48.157, 48.002, 47.388, 44.475, 45.638, 47.388, 42.018, 27.750]


def one_pair(km, speeds, changes):
    return PairTable.per_pair([[0, km], [km, 0]], np.tile(speeds, (2, 2, 1)), changes)


@pytest.mark.parametrize("hour", range(9))
def test_table_ii_of_the_paper_gives_back_its_durations(hour):
    table = one_pair(PAPER_KM, PAPER_KMH, range(1, 9))
    assert table.arrive(0, 1, hour) - hour == pytest.approx(PAPER_HOURS[hour], abs=5e-4)


def test_table_ii_across_the_start_of_the_rush_hour():
    table = one_pair(PAPER_KM, PAPER_KMH, range(1, 9))
    assert table.arrive(0, 1, 7.5) == pytest.approx(8 + (29.665 - 21.009) / 27.750)


def test_a_slowdown_applies_only_to_the_rest_of_the_way():
    table = one_pair(30, [60, 30], [8])
    assert table.arrive(0, 1, 7.75) == pytest.approx(8.5)
    assert table.leave_by(0, 1, 8.5) == pytest.approx(7.75)


@pytest.mark.parametrize("seed", range(5))
def test_it_is_fifo_and_leave_by_inverts_arrive(seed):
    table = random_table(np.random.default_rng(seed), 4)
    times = np.sort([*np.linspace(-2, 15, 200), *table.changes])
    for i, j in np.ndindex(4, 4):
        arrivals = [table.arrive(i, j, time) for time in times]
        assert (np.diff(arrivals) >= 0).all()
        assert [table.leave_by(i, j, time) for time in arrivals] == pytest.approx(times)
