"""Makes the test fixture of a released schema version: an invented town, and its plan's folder.

Run it with the release's own code, and commit what it writes to tests/data/schema-N:

    PYTHONPATH=. python scripts/freeze_schema.py
"""

import gzip
import os
import shutil
import tempfile
from contextlib import chdir, closing
from pathlib import Path

import coldroute
from tests.capture.standins import KEY, SERVICES
from tests.conftest import Town
from tests.support import at, grid, write_osm

DATA = Path(__file__).resolve().parents[1] / "tests" / "data"


def fill(town: Town) -> None:
    """Put something into every table. Names are relative, so that no path is stored."""
    coldroute.ingest_osm(
        write_osm(Path("town.osm"), grid()), db=town.db, timezone="America/New_York"
    )
    trips = ["departure,origin_lon,origin_lat,destination_lon,destination_lat,duration_s"]
    for minute in range(20):
        cells = (f"2026-06-01 08:{minute:02}", *at(0, 0), *at(800, 40 * minute), 200 + 9 * minute)
        trips.append(",".join(map(str, cells)))
    coldroute.ingest_trips(town.write("trips.csv", "\n".join([*trips, "soon,,,,,"])), db=town.db)
    (first, *_), (second, *_) = grid()[0].nodes[:2]
    coldroute.ingest_speeds(town.write("speeds.csv", f"{first},{second},18"), db=town.db, hour=8)

    orders = town.orders(
        ("007", 400, 5, 60, "08:00", "09:00", "广州酒家", "fish", "back"),
        ("7", 805, 600, 60, "", "", "Café Olé", "", ""),
        ("heavy", 0, 700, 500, "", "", "", "", ""),
        more=",name,product,door",
    )
    os.environ["COLDROUTE_GOOGLE_KEY"] = KEY
    with closing(SERVICES["google"]()) as stand_in:
        coldroute.capture(orders, provider="google", db=town.db, base_url=stand_in.url)
    coldroute.fit(db=town.db)
    town.plan(orders)


def main() -> None:
    """Build the town in a scratch folder, and keep its database, inputs and plan."""
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        town = Town(Path(), Path("town.duckdb"))
        fill(town)
        target = DATA / f"schema-{coldroute.info(db=town.db).schema_version}"
        shutil.copytree(town.out, target / "plan")
        for name in ("orders.csv", "fleet.toml", "trips.csv"):
            shutil.copy(name, target)
        (target / "town.duckdb.gz").write_bytes(gzip.compress(town.db.read_bytes(), mtime=0))
    print(f"Wrote {target}.")


if __name__ == "__main__":
    main()
