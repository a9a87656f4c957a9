"""The error of `eta` on Manhattan's test trips, with little and much data, and its quantiles."""

import json
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import coldroute
from benchmarks.common import MANHATTAN, WORK, manhattan_db, print_table, require_data, run_command

TEST = MANHATTAN / "trips_test.csv.gz"
LEVELS = (0.5, 0.8, 0.9, 0.95)


def fitted_on(trips: pd.DataFrame) -> tuple[Path, list[object]]:
    """Return a new database fitted to some rows, and the fit's trips, seconds and memory."""
    db, file = WORK / "sample.duckdb", WORK / "sample.csv"
    db.unlink(missing_ok=True)
    trips.to_csv(file, index=False)
    coldroute.ingest_osm(MANHATTAN / "roads.osm.pbf", db=db)
    coldroute.ingest_trips(file, db=db)
    done = run_command("fit", "--db", db, "--json")
    fit = json.loads(done.output)["fit"]
    facts = (
        f"{fit['trips']:,}",
        f"{fit['road_share']:.0%}",
        f"{done.seconds:.0f}",
        f"{done.peak_mb:,.0f}",
    )
    return db, [*facts]


def errors() -> Iterator[list[object]]:
    """Yield the error for random samples of the training rows."""
    rows = pd.read_csv(MANHATTAN / "trips_train.csv.gz")
    for count in (1000, 10_000):
        db, facts = fitted_on(rows.sample(count, random_state=0))
        yield [f"{count:,}", *facts, f"{coldroute.eta(TEST, db=db).mean_absolute_error_s:.1f}"]


def coverage() -> Iterator[list[object]]:
    """Yield the share of the test trips that end within each quantile."""
    actual_s = pd.read_csv(TEST).duration_s.to_numpy()
    for level in LEVELS:
        predicted_s = coldroute.eta(TEST, db=manhattan_db(), quantile=level).predicted_s
        yield [level, f"{(actual_s <= predicted_s).mean():.3f}"]


if __name__ == "__main__":
    require_data()
    print_table("Quantiles", ["`--quantile`", "Share of test trips within it"], coverage())
    headings = ["Rows", "Usable", "Roads with evidence", "Fit s", "Peak MB", "Test error, s"]
    print_table("With fewer trips", headings, errors())
    scores = coldroute.info(db=manhattan_db()).fit.validation.error_s
    print_table("Held-back training days", list(scores), [[f"{s:.0f}" for s in scores.values()]])
