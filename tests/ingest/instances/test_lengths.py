import tracemalloc

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from coldroute.ingest.instances import lengths
from coldroute.ingest.instances.edge_weights import to_matrix
from coldroute.jobs.common.instances import load_problem

POINTS = np.random.default_rng(0).integers(0, 1000, (2100, 2))


def test_a_large_rounded_table_is_float32_and_never_held_as_float64(tmp_path):
    lines = ["DIMENSION: 2100", "CAPACITY: 9", "EDGE_WEIGHT_TYPE: EUC_2D", "NODE_COORD_SECTION"]
    lines += [f"{n} {x} {y}" for n, (x, y) in enumerate(POINTS, start=1)]
    lines += ["DEMAND_SECTION", *(f"{n + 1} 0" for n in range(2100))]
    (tmp_path / "large.vrp").write_text("\n".join(lines))
    tracemalloc.start()
    table = load_problem(tmp_path / "large.vrp", "distance", "nearest").table
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert table.length.dtype == np.float32
    assert (table.length == np.floor(cdist(POINTS, POINTS) + 0.5)).all()
    assert peak < 1.5 * table.length.nbytes + table.profile.nbytes


@pytest.mark.parametrize(
    ("last", "dtype"), [(2**24 - 1, np.float32), (2**24 + 1, np.float64), (0.1, np.float64)]
)
def test_lengths_are_float32_only_if_all_are_exact(monkeypatch, last, dtype):
    """The points are on a line, and the last two are `last` apart."""
    monkeypatch.setattr(lengths, "_MAX_SMALL_PLACES", 10)
    x = np.array([*range(298), -(last // 2), last - last // 2])
    expected = abs(x[:, None] - x)
    text = " ".join(map(str, expected.ravel()))
    for table in (
        lengths.euclidean_lengths(np.column_stack([x, 0 * x])),
        to_matrix(text, "FULL_MATRIX", 300, "none"),
    ):
        assert table.dtype == dtype
        assert (table == expected).all()
