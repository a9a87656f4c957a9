"""Makes the test fixture of a released schema version: an invented town, and its plans' folders.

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
from tests.fixtures.map_services import KEY, SERVICES
from tests.fixtures.town import Town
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

    rules = 'max_trips = 3\nreload_min = 10\nbreak_min = 30\nbreak_earliest = "08:00"\n'
    fleet = town.fleet(count=1, more=rules + 'break_latest = "09:30"').rename("rules.toml")
    town.fleet()
    day = {"db": town.db, "search": coldroute.Search(iterations=20, threads=1)}
    rows = ["id,lon,lat,demand,windows"]
    for number, windows in enumerate(["07:00-07:30", "08:00-08:30; 09:00-09:30", "10:00-10:20"]):
        rows.append(",".join(map(str, (f"r{number}", *at(200 * number, 800), 70, windows))))
    ruled = town.write("ruled.csv", "\n".join(rows))
    coldroute.plan(ruled, fleet=fleet, date="2026-06-02", out="ruled", **day)
    events = "time,type,vehicle,delay_min,order_id\n07:10,late,van-1,150,\n07:20,cancel,,,r2"
    coldroute.reschedule("latest", town.write("events.csv", events), out="revised", **day)
    jobs = 'db = "town.duckdb"\norders = "orders.csv"\nfleet = "fleet.toml"\ndate = 2026-06-03\n'
    coldroute.batch(town.write("jobs.toml", jobs + "iterations = 5\n"))


def main() -> None:
    """Build the town in a scratch folder, and keep its database, inputs and plan."""
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        town = Town(Path(), Path("town.duckdb"))
        fill(town)
        target = DATA / f"schema-{coldroute.info(db=town.db).schema_version}"
        for name in ("plan", "ruled", "revised"):
            # The map page is large, holds other people's libraries, and is never read back.
            shutil.copytree(name, target / name, ignore=shutil.ignore_patterns("report.html"))
        for name in ("orders.csv", "fleet.toml", "trips.csv", "events.csv", "jobs.toml"):
            shutil.copy(name, target)
        (target / "town.duckdb.gz").write_bytes(gzip.compress(town.db.read_bytes(), mtime=0))
    print(f"Wrote {target}.")


if __name__ == "__main__":
    main()
