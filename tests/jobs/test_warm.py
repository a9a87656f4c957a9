import os
import subprocess
import sys

import pytest

from coldroute.ingest.demo_inputs import EXTRACT
from tests.docs.pages import ROOT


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
    run("plan", orders, "--fleet", fleet, "--date", "2026-06-02", *rest)
    assert run("reschedule", "latest", events, *rest) == compiled
