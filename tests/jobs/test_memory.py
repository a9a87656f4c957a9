import subprocess
import sys

import pytest

import coldroute
from coldroute import memory


@pytest.fixture
def _little_memory(monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 40_000_000)


@pytest.mark.usefixtures("_little_memory")
def test_a_pair_table_that_will_not_fit_is_refused_before_it_is_built(town):
    orders = town.orders(*((f"o{x}", x, 0, 0) for x in range(800)))
    with pytest.raises(coldroute.ColdrouteError, match=r"places and 12 hours needs about 0\.1"):
        town.plan(orders)
    assert coldroute.runs(db=town.db) == []


@pytest.mark.usefixtures("_little_memory")
def test_a_file_that_will_not_fit_is_refused_before_it_is_split(town):
    trips = town.write("a.csv", "departure,a,b\n" + "1,2,3\n" * 200_000)
    with pytest.raises(coldroute.ColdrouteError, match="reading its 200,000 rows needs about"):
        coldroute.ingest_trips(trips, db=town.db)


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces this limit")
def test_a_limit_on_the_process_counts_as_well_as_the_machines_memory():
    code = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9));"
        "from coldroute import memory; print(memory.free_bytes())"
    )
    assert 0 < int(subprocess.check_output([sys.executable, "-c", code])) < 10**9
