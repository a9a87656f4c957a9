import time
from dataclasses import dataclass

import duckdb
import pytest

import coldroute
from coldroute.ingest.providers import client
from coldroute.jobs.capturing import rounds
from tests.capture.standins import KEY, SERVICES, StandIn, steady_world
from tests.support import at

CORNERS = [(0, 0), (800, 0), (400, 800)]


class SimulatedClock:
    """Sleeping takes no time, and nothing else takes any."""

    def __init__(self):
        self.now = 1_780_372_800.0  # Tuesday 2 June 2026, 00:00 in New York

    def time(self):
        return self.now

    monotonic = time

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def clock(monkeypatch):
    simulated = SimulatedClock()
    for module in (client, rounds):
        monkeypatch.setattr(module, "time", simulated)
    return simulated


@dataclass
class Service:
    """A stand-in, with shorthand for capturing from it."""

    name: str
    server: StandIn
    places: object
    db: object

    def list_places(self, points):
        rows = [f"p{i},{lon},{lat}" for i, (lon, lat) in enumerate(points)]
        self.places.write_text("\n".join(["id,lon,lat", *rows]) + "\n")

    def capture(self, *faults, **options):
        self.server.script.extend(faults)
        where = {"provider": self.name, "db": self.db, "base_url": self.server.url}
        return coldroute.capture(self.places, **where, **options)

    @property
    def command(self):
        where = ["--provider", self.name, "--db", self.db, "--base-url", self.server.url]
        return ["capture", self.places, *where]

    def query(self, sql):
        with duckdb.connect(self.db, read_only=True) as db:
            return db.execute(sql).fetchall()

    def stored(self):
        """Return (origin, destination, departure, duration_s, distance_m) for each stored time."""
        rows = self.query(
            "SELECT [origin_lon, origin_lat], [destination_lon, destination_lat], epoch(departure),"
            " duration_s, distance_m FROM captures WHERE duration_s IS NOT NULL"
        )
        return [(tuple(a), tuple(b), *rest) for a, b, *rest in rows]


@pytest.fixture
def serve(tmp_path, monkeypatch, clock):
    """Start a stand-in, with three places listed and its key in the environment."""
    started = []

    def start(name, world=steady_world, db=None, real_time=False):
        monkeypatch.setenv(f"COLDROUTE_{name.upper()}_KEY", KEY)
        started.append(SERVICES[name](world, time if real_time else clock))
        service = Service(name, started[-1], tmp_path / "places.csv", db or tmp_path / "c.duckdb")
        service.list_places(at(*corner) for corner in CORNERS)
        return service

    yield start
    for server in started:
        server.close()


@pytest.fixture(params=SERVICES)
def service(request, serve):
    return serve(request.param)
