import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

import coldroute
from coldroute.cli.main import main
from tests.support import at, grid, write_osm

FLEET = """\
[[depots]]
id = "yard"
lon = {lon}
lat = {lat}
open = "{open}"
close = "{close}"

[[vehicles]]
id = "van"
count = {count}
capacity = 100
cost_per_hour = 30
{more}
[products.fish]
value = 20
decay_per_hour = 0.02
"""


@dataclass
class Town:
    """A grid of streets in a database, and shorthand for planning on it."""

    folder: Path
    db: Path

    def fleet(self, count=3, opens="06:00", closes="18:00", more="", depot=(0, 0)):
        lon, lat = at(*depot)
        text = FLEET.format(lon=lon, lat=lat, open=opens, close=closes, count=count, more=more)
        return self.write("fleet.toml", text)

    def orders(self, *rows, more=""):
        """Each row is (id, east_m, north_m, demand, window_start, window_end, further cells)."""
        lines = [f"id,lon,lat,demand,window_start,window_end{more}"]
        lines += [",".join(map(str, (row[0], *at(*row[1:3]), *row[3:]))) for row in rows]
        return self.write("orders.csv", "\n".join(lines) + "\n")

    def write(self, name, text):
        (self.folder / name).write_text(text, "utf-8")
        return self.folder / name

    def plan(self, orders, fleet=None, date="2026-06-02", **settings):
        settings.setdefault("search", coldroute.Search(iterations=20))
        fleet = fleet or self.fleet()
        return coldroute.plan(orders, fleet=fleet, db=self.db, date=date, out=self.out, **settings)

    @property
    def out(self):
        return self.folder / "plan"


@pytest.fixture(scope="session")
def _grid_db(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    extract = write_osm(folder / "grid.osm", grid())
    coldroute.ingest_osm(extract, db=folder / "town.duckdb", timezone="America/New_York")
    return folder / "town.duckdb"


@pytest.fixture
def town(_grid_db, tmp_path):
    return Town(tmp_path, Path(shutil.copy(_grid_db, tmp_path)))


@pytest.fixture
def cli(capsys):
    """Run a command, and return its exit code, standard output and standard error."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return ended.value.code, *capsys.readouterr()

    return run
