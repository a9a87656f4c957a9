import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog, milp
from scipy.sparse import csr_array

from coldroute.solvers.hybrid.set_partitioning.exact_cover import OrderSets, cheapest_cover
from coldroute.solvers.hybrid.set_partitioning.linear_relaxation import (
    LinearProgram,
    optimise,
    slack_basis,
)


@pytest.mark.parametrize("seed", range(10))
def test_the_cover_search_agrees_with_a_mip(seed):
    random = np.random.default_rng(seed)
    orders = 70 if seed % 2 else 12
    parts = (
        np.array_split(np.roll(np.arange(orders), random.integers(4)), n) for n in [3, 4, 6] * 5
    )
    sets = np.array([np.isin(np.arange(orders), part) for split in parts for part in split], float)
    costs = np.sort(random.uniform(0, 1, len(sets)))
    sets = random.permutation(sets)
    cover = cheapest_cover(OrderSets.of(csr_array(sets)), costs, 10.0, None, 10**7)
    assert (sets[cover].sum(axis=0) == 1).all()
    optimum = milp(costs, constraints=LinearConstraint(sets.T, 1, 1), integrality=1)
    assert costs[cover].sum() == pytest.approx(optimum.fun)


@pytest.mark.parametrize("seed", range(5))
def test_the_relaxation_agrees_with_highs_from_a_warm_start_too(seed):
    random = np.random.default_rng(seed)
    matrix = csr_array(np.vstack([np.eye(30), random.random((3000, 30)) < 0.15]))
    program = LinearProgram(matrix.indptr.astype("u4"), matrix.indices.astype("u4"), np.zeros(3030))
    basis = slack_basis(3030, np.ones(30))
    for _ in range(3):
        program.costs[:] = [*[100] * 30, *random.integers(5, 40, 3000)]
        assert optimise(program, basis, 10_000)[0]
        optimum = linprog(program.costs, A_eq=matrix.T, b_eq=np.ones(30))
        assert basis.duals.sum() == pytest.approx(optimum.fun)
