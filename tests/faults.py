"""Kills real processes and fills their disk, for the tests and for the longer soak."""

import multiprocessing
import os
import resource
import shutil
import time
from contextlib import chdir, redirect_stderr, redirect_stdout
from io import StringIO
from typing import NamedTuple
from unittest import mock

import duckdb

import coldroute
from coldroute.cli.main import main
from coldroute.store import database
from tests.fixtures.map_services import KEY
from tests.support import at, grid, write_osm

SEARCH = "--iterations 20 --threads 1 --out out"
COMMANDS = {
    "ingest osm, new city": "ingest osm wider.osm --timezone America/New_York --db new.duckdb",
    "ingest osm": "ingest osm wider.osm --db town.duckdb",
    "ingest trips": "ingest trips more.csv --db town.duckdb",
    "ingest speeds": "ingest speeds speeds.csv --db town.duckdb",
    "fit": "fit --db town.duckdb",
    "capture": "capture orders.csv --provider google --base-url {url} --sweep 3h"
    " --from {soon}T08:00 --requests-per-s 1000 --db town.duckdb",
    "geocode": "geocode corrections.csv --out found.csv --db town.duckdb",
    "plan": f"plan orders.csv --fleet fleet.toml --date 2026-06-02 {SEARCH} --db town.duckdb",
    "reschedule": f"reschedule 1 events.csv {SEARCH} --db town.duckdb",
}

# Children are forked from a process that has the libraries loaded, so a blow lands in the work.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(
    [
        "coldroute.jobs.reschedule",
        "coldroute.jobs.fit",
        "coldroute.jobs.geocode",
        "coldroute.jobs.capture.job",
        __name__,
    ]
)
_LASTING_COLUMNS = """
    SELECT table_name, list('"' || column_name || '"') FROM duckdb_columns() WHERE NOT internal
        AND column_name NOT IN ('created_at', 'loaded_at', 'fitted_at', 'captured_at', 'settings')
    GROUP BY 1
"""
_CAPTURED = "SELECT origin_lon, origin_lat, destination_lon, destination_lat, round FROM captures"


def furnish(town):
    """Give a town a fit, trips that the fit has not seen, a run, and every command's input."""

    def trips(name, hour, count):
        rows = ["departure,origin_lon,origin_lat,destination_lon,destination_lat,duration_s"]
        for n in range(count):
            cells = (f"2026-06-01 {hour}:{n % 60:02}", *at(0, 0), *at(800, n % 800), 200 + n % 97)
            rows.append(",".join(map(str, cells)))
        return town.write(name, "\n".join(rows))

    coldroute.ingest_trips(trips("first.csv", "08", 20), db=town.db)
    coldroute.fit(db=town.db)
    town.plan(town.orders(*((f"o{n}", 200 * n, 150 * n, 30) for n in range(4))))
    coldroute.ingest_trips(trips("second.csv", "09", 10), db=town.db)
    trips("more.csv", "10", 2000)
    write_osm(town.folder / "wider.osm", grid(7))
    (first, *_), (second, *_) = grid()[0].nodes[:2]
    town.write("events.csv", "time,type,vehicle,delay_min\n06:00,late,van-1,20\n")
    town.write("corrections.csv", "address,lon,lat\nThe yard,{},{}\n".format(*at(9, 9)))
    town.write("speeds.csv", f"{first},{second},18")


class Ending(NamedTuple):
    code: int
    said: str
    seconds: float
    writing_s: float
    """From when it first opened the database to write."""


class Trial:
    """One command, run again and again on fresh copies of a furnished town's folder."""

    def __init__(self, name, original, scratch, url):
        soon = time.strftime("%Y-%m-%d", time.gmtime(time.time() + 2 * 86_400))
        self.arguments = COMMANDS[name].format(url=url, soon=soon).split()
        self.original, self.folder = original, scratch / "trial"
        self.db = self.folder / self.arguments[-1]
        self._reset()
        self.before = self._state()
        self.whole = self._run()
        self.after = self._state()
        assert self.whole.code == 0, self.whole.said
        assert self.before != self.after

    def kill(self, share, *, while_writing):
        """Send SIGKILL at a share of the whole command, or of its writing. Say what was left."""
        span_s = self.whole.writing_s if while_writing else self.whole.seconds
        ending = self._run(kill_after_s=share * span_s, while_writing=while_writing)
        assert ending.code in (0, -9), ending.said
        return self._recover(ending)

    def fill_the_disk(self, most_bytes):
        """Let no file grow past a size. RLIMIT_FSIZE does that without any privileges."""
        ending = self._run(most_bytes=most_bytes)
        assert ending.code == 0 or (ending.code == 1 and "Error: " in ending.said), ending.said
        assert "Traceback" not in ending.said, ending.said
        left = self._recover(ending)
        assert left != "after" or "as it was" not in ending.said or "capture" in self.arguments
        return left

    def _recover(self, ending):
        state = self._state()
        left = {self.before: "before", self.after: "after"}.get(state, "between")
        assert left == "after" or ending.code != 0
        if left == "between":  # A capture keeps each reply that it has paid for.
            assert "capture" in self.arguments, ending.said
            assert state[0] == self.before[0]
            assert len(set(state[1])) == len(state[1])
            assert set(state[1]) < set(self.after[1])
        code, said = _call(self.folder, self.arguments)
        assert code == 0, said
        assert self._state() == self.after or left == "after"
        return left

    def _reset(self):
        shutil.rmtree(self.folder, ignore_errors=True)
        shutil.copytree(self.original, self.folder)

    def _state(self):
        """Sum up the database with DuckDB alone: a hash of each table, and the captured cells."""
        if not self.db.exists():
            return (), ()
        with duckdb.connect(self.db, read_only=True) as db:
            tables = dict(db.sql(_LASTING_COLUMNS).fetchall())
            cells = db.sql(f"{_CAPTURED} ORDER BY ALL").fetchall() if tables else []
            hashes = [
                (table, db.execute(f"SELECT sum(hash({', '.join(names)})) FROM {table}").fetchone())
                for table, names in sorted(tables.items())
                if not ("capture" in self.arguments and table.startswith(("capture", "sources")))
            ]
        return tuple(hashes), tuple(cells)

    def _run(self, kill_after_s=None, while_writing=False, most_bytes=None):
        self._reset()
        news, sender = _PROCESSES.Pipe(duplex=False)
        child = _PROCESSES.Process(
            target=_child, args=(self.folder, self.arguments, most_bytes, sender)
        )
        child.start()
        sender.close()
        heard = {}
        try:
            while True:
                message = news.recv()
                heard.setdefault(message, time.monotonic())
                if kill_after_s is not None and message == (
                    "writing" if while_writing else "begun"
                ):
                    time.sleep(kill_after_s)
                    child.kill()
        except (EOFError, OSError):
            child.join()
        end = time.monotonic()
        begun, writing = heard.pop("begun"), heard.pop("writing", end)
        return Ending(child.exitcode, "".join(heard), end - begun, end - writing)


def _child(folder, arguments, most_bytes, news):
    writing = database.writing

    def tell_and_write(*where, **how):
        news.send("writing")
        return writing(*where, **how)

    database.writing = tell_and_write
    if most_bytes is not None:
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
    news.send("begun")
    code, said = _call(folder, arguments)
    news.send(said)
    os._exit(code)


def _call(folder, arguments):
    said, key = StringIO(), mock.patch.dict(os.environ, COLDROUTE_GOOGLE_KEY=KEY)
    with chdir(folder), key, redirect_stdout(StringIO()), redirect_stderr(said):
        try:
            main(arguments)
        except SystemExit as ended:
            return ended.code, said.getvalue()
