import os
import subprocess
import sys

import pytest

from coldroute.ingest.demo_inputs import EXTRACT
from tests.docs.pages import ROOT

PLAIN_FLEET = """
depots = [{ id = "harbour", lon = 24.9516, lat = 60.1672 }]
vehicles = [{ id = "van", count = 2, capacity = 700 }]
"""


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_nothing_compiles_after_it(tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "coldroute", *map(str, arguments)]
        environment = os.environ | {"COLDROUTE_CACHE": str(tmp_path / "cache")}
        subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True)
        return sorted(tmp_path.glob("cache/**/*.nbc"))

    compiled = run("warm")
    assert compiled
    orders, fleet, events = (
        ROOT / "examples" / name for name in ("orders.csv", "fleet.toml", "events.jsonl")
    )
    rest = "--db", "city.duckdb", "--out", "plan", "--time-limit", 1
    run("ingest", "osm", EXTRACT, "--db", "city.duckdb")
    (tmp_path / "plain.csv").write_text("id,lon,lat,demand\na,24.948,60.166,1\nb,24.949,60.172,1")
    (tmp_path / "plain.toml").write_text(PLAIN_FLEET)
    run("plan", "plain.csv", "--fleet", "plain.toml", "--date", "2026-06-02", *rest)
    run("plan", orders, "--fleet", fleet, "--date", "2026-06-02", *rest)
    assert run("reschedule", "latest", events, *rest) == compiled
