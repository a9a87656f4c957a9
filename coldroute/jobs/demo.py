"""`demo`: every step, offline, on Helsinki's real roads with simulated trips and orders."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from coldroute.argument_names import argument
from coldroute.errors import InputError
from coldroute.export.atomic_files import require_writable, write_files
from coldroute.export.encoding import to_csv
from coldroute.ingest import demo_inputs
from coldroute.jobs.check import CheckReport, check
from coldroute.jobs.common.arguments import PathLike
from coldroute.jobs.eta import EtaReport, eta
from coldroute.jobs.fit import fit
from coldroute.jobs.info import info
from coldroute.jobs.ingest_osm import ingest_osm
from coldroute.jobs.ingest_trips import ingest_trips
from coldroute.jobs.plan import plan
from coldroute.model.clock import DAY_S, Day
from coldroute.model.inputs.search_settings import Search
from coldroute.model.inputs.trips import Trips
from coldroute.model.network.roads import Roads
from coldroute.model.results.city_info import CityInfo
from coldroute.model.results.run import Run
from coldroute.model.results.short_repr import short_repr
from coldroute.roadnet.matching.snapping import trip_snapper
from coldroute.roadnet.routing.oracle import Oracle
from coldroute.store import city, database, roads

NOTE = "Demo: the roads and shops are real; the trips, speeds, orders and fleet are simulated."
_DAY = Day(dt.date(2026, 6, 2), ZoneInfo("Europe/Helsinki"))


@dataclass(frozen=True, kw_only=True)
class DemoReport:
    """The result of each step."""

    folder: Path
    city: CityInfo
    eta: EtaReport
    run: Run
    check: CheckReport

    __repr__ = short_repr


def demo(*, out: PathLike = "coldroute-demo", search: Search | None = None) -> DemoReport:
    """Run every step offline, on Helsinki's roads with simulated trips, orders and fleet.

    Args:
        out: The folder for its inputs, its database and its plan.
        search: The search's settings. The default is 3 s.
    """
    folder = Path(out)
    require_writable(folder, folder=True)
    db, orders, fleet = (
        folder / name
        for name in ("helsinki.duckdb", "simulated_orders.csv", demo_inputs.FLEET.name)
    )
    past, unseen = folder / "simulated_trips.csv", folder / "simulated_trips_test.csv"
    if not database.is_blank(db) and info(db=db).note != NOTE:
        raise InputError(f"{db} was not made by the demo. Give {argument('out')} another folder.")

    ingest_osm(demo_inputs.EXTRACT, db=db, timezone=_DAY.zone.key)
    with database.writing(db) as connection:
        city.save_note(connection, NOTE)
        network = roads.load_roads(connection)
    random = np.random.default_rng(0)
    truth = Oracle(network, demo_inputs.simulate_speeds(network, random), _DAY.zone)
    write_files(
        {
            past: _simulate_trips(network, truth, 12_000, range(-35, -7), random),
            unseen: _simulate_trips(network, truth, 1000, range(-7, 0), random),
            orders: to_csv(demo_inputs.simulate_orders(72, random)),
            fleet: demo_inputs.FLEET.read_text(encoding="utf-8"),
        }
    )

    ingest_trips(past, db=db)
    fit(db=db)
    predicted = eta(unseen, db=db, out=folder / "simulated_eta.csv")
    search = search or Search(time_limit_s=3)
    run = plan(orders, fleet=fleet, db=db, date=_DAY.date, out=folder / "plan", search=search)
    checked = check(folder / "plan", db=db)
    return DemoReport(folder=folder, city=info(db=db), eta=predicted, run=run, check=checked)


def _simulate_trips(
    network: Roads, truth: Oracle, count: int, days: range, random: np.random.Generator
) -> str:
    """Return a CSV of trips between random points, at the invented speeds with 15% noise."""
    origin, destination = random.choice(network.points, (2, count))
    offset_s = np.sort(random.uniform(days.start * DAY_S, days.stop * DAY_S, count)).round()
    unknown = np.full(count, np.nan)
    trips = Trips(_DAY.midnight_s + offset_s, origin, destination, unknown, unknown)
    origins, destinations = trip_snapper(network).snap_trips(trips)
    duration_s = truth.route(origins, destinations, trips.departure_s).duration_s
    duration_s *= random.lognormal(0, 0.15, count)
    header = "departure origin_lon origin_lat destination_lon destination_lat duration_s"
    rows = (
        [
            _DAY.moment(offset_s[i] / 3600).isoformat(),
            *origin[i],
            *destination[i],
            round(duration_s[i]),
        ]
        for i in range(count)
    )
    return to_csv([header.split(), *rows])
