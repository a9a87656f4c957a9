"""The fit in three years, beside LightGBM, and how its time and memory grow with the trips.

No setting of the fit but the drift's was chosen on the trips of 2009 to 2013. They are split
as the usual ones are: 15 months to learn from, then April to June, filtered in the same way.
"""

from collections.abc import Iterator
from pathlib import Path

import lightgbm
import numpy as np
import pandas as pd
from duckdb import read_parquet
from scipy.spatial import KDTree

import coldroute
from benchmarks.accuracy import LEVELS, TEST, fitted_on
from benchmarks.common import (
    HEADLINE_SEEDS,
    MANHATTAN,
    WORK,
    manhattan_db,
    print_table,
    require_data,
)
from coldroute.jobs.common.city import load_city
from coldroute.model.geometry import distance_m, to_cartesian
from coldroute.model.network.speeds import Speeds
from coldroute.roadnet.routing.oracle import Oracle

ORIGIN = ["pickup_longitude", "pickup_latitude"]
DESTINATION = ["dropoff_longitude", "dropoff_latitude"]


def seconds(rows: pd.DataFrame) -> np.ndarray:
    """Return how long each trip took."""
    return (rows.dropoff_datetime - rows.pickup_datetime).dt.total_seconds().to_numpy()


def credible(rows: pd.DataFrame, db: Path) -> pd.DataFrame:
    """Apply the filter that made `trips_test`."""
    rows, roads = rows.dropna(), load_city(db).roads
    junctions = KDTree(to_cartesian(roads.points[roads.first_point[:-1]]))
    ends = [rows[columns].to_numpy() for columns in (ORIGIN, DESTINATION)]
    near = np.all([junctions.query(to_cartesian(end))[0] <= 150 for end in ends], axis=0)
    apart_m, took_s = distance_m(*ends), seconds(rows)
    kmh = 3.6 * apart_m / took_s.clip(1)
    return rows[
        near & (apart_m > 300) & (took_s >= 60) & (took_s <= 7200) & (kmh >= 1) & (kmh <= 100)
    ]


def features(rows: pd.DataFrame, db: Path) -> np.ndarray:
    """Return what LightGBM is given: the ends, the path's length, the hour and the weekday."""
    city, when = load_city(db), rows.pickup_datetime.dt
    ends = [rows[columns].to_numpy() for columns in (ORIGIN, DESTINATION)]
    locations = [city.snapper.snap(end) for end in ends]
    for each in locations:
        each["is_free"] = True
    oracle = Oracle(city.roads, Speeds.from_limits(city.roads), city.zone)
    length_m = oracle.route(*locations, np.zeros(len(rows))).length_m
    return np.column_stack([*ends, length_m, when.hour + when.minute / 60, when.weekday])


def scores(db: Path, past: pd.DataFrame, new: pd.DataFrame) -> list[object]:
    """Score a fitted city on new trips, beside LightGBM trained on the same past trips."""
    past, actual_s = credible(past, db), seconds(new)
    new.to_csv(file := WORK / "new.csv", index=False)
    data, questions = lightgbm.Dataset(features(past, db), np.log(seconds(past))), features(new, db)
    settings = {"objective": "huber", "alpha": 0.3, "num_leaves": 127, "verbosity": -1}
    models = (lightgbm.train(settings | {"seed": seed}, data, 400) for seed in HEADLINE_SEEDS)
    theirs = [np.abs(np.exp(model.predict(questions)) - actual_s).mean() for model in models]
    ours_s, spread = np.array(coldroute.eta(file, db=db).predicted_s, float), load_city(db).spread
    return [
        *(f"{len(new):,}", f"{np.nanmean(np.abs(ours_s - actual_s)):.1f}"),
        f"{np.mean(theirs):.1f} ({min(theirs):.1f} to {max(theirs):.1f})",
        *(f"{(actual_s <= spread.quantile_s(ours_s, level)).mean():.3f}" for level in LEVELS),
    ]


def years(rows: pd.DataFrame) -> Iterator[list[object]]:
    """Score the usual split, then fit up to the March of two other years and score three months."""
    times = ["pickup_datetime", "dropoff_datetime"]
    train = pd.read_csv(MANHATTAN / "trips_train.csv.gz", parse_dates=times)
    test = pd.read_csv(TEST, parse_dates=["departure"])
    test.columns = [times[0], *ORIGIN, *DESTINATION, "duration_s"]
    test[times[1]] = test[times[0]] + pd.to_timedelta(test.pop("duration_s"), unit="s")
    yield [2016, *scores(manhattan_db(), train, test)]
    for year in (2013, 2011):
        past = rows[rows.pickup_datetime.between(f"{year - 1}-01-01", f"{year}-04-01")]
        new = rows[rows.pickup_datetime.between(f"{year}-04-01", f"{year}-07-01")]
        db, _ = fitted_on(past)
        yield [year, *scores(db, past, credible(new, db))]


def growth(rows: pd.DataFrame) -> Iterator[list[object]]:
    """Fit a tenth of the rows, and then all."""
    for share in (0.1, 1.0):
        yield [
            f"{round(share * len(rows)):,}",
            *fitted_on(rows.sample(frac=share, random_state=0))[1],
        ]


if __name__ == "__main__":
    require_data()
    trips = read_parquet(str(MANHATTAN / "trips_2009_2013.parquet")).df()
    headings = ["Tested on", "Trips tested", "Error, s", "LightGBM", *map(str, LEVELS)]
    print_table("Beside LightGBM", headings, years(trips))
    print_table(
        "Growth", ["Rows", "Usable", "Roads with evidence", "Fit s", "Peak MB"], growth(trips)
    )
