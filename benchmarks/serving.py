"""`serve` under 20 clients beside an ingest, and the map page's speed, on a 1,000-stop plan."""

import http.client
import itertools
import json
import shutil
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import numpy as np
from playwright.sync_api import sync_playwright

import coldroute
from benchmarks.common import MANHATTAN, WORK, print_table, require_data, run_command
from coldroute.export.map_page import MapPage
from coldroute.jobs.common.city import load_road_speeds

CLIENTS = 20
PLANNED, SERVED = WORK / "planned.duckdb", WORK / "served.duckdb"
TRIP_FILES = ("trips_test.csv.gz", "trips_train.csv.gz")
ACTIONS = {
    "Choose another plan": "i => change('plans', i + 2, 'change')",
    "Choose a vehicle, or go back": "i => document.querySelector('#list button').click()",
    "Move the hour slider": "i => change('hour', i, 'input')",
}
_TIME_ACTION = """async () => {
    const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    const change = (id, value, type) =>
        Object.assign(document.getElementById(id), { value }).dispatchEvent(new Event(type));
    const spans = [];
    for (let i = 0; i < 10; i++) {
        await new Promise((done) => setTimeout(done, 400));
        const started = performance.now();
        (ACTION)(i);
        await frame();
        spans.push(performance.now() - started);
    }
    return spans;
}"""
_RECORD_FRAMES = """() => {
    window.frameTimes = [];
    const tick = (now) => frameTimes.push(now) && requestAnimationFrame(tick);
    requestAnimationFrame(tick);
}"""


class Reply(NamedTuple):
    """One request, from sending it to its last byte."""

    path: str
    ms: float
    ok: bool


def planned_city() -> Path:
    """Return Manhattan, at its speed limits, with a run of 1,000 orders."""
    if not PLANNED.exists():
        SERVED.unlink(missing_ok=True)
        run_command("ingest", "osm", MANHATTAN / "roads.osm.pbf", "--db", SERVED)
        day = ("--fleet", MANHATTAN / "fleet.toml", "--date", "2016-04-12", "--db", SERVED)
        run_command("plan", MANHATTAN / "orders_1000.csv", *day, "--out", WORK / "served")
        SERVED.rename(PLANNED)
    return PLANNED


def read(address: str, expected: dict[str, int], client: int, until: float) -> list[Reply]:
    """Ask for each path in turn, without a pause. A reply must hold all of its features."""
    connection, replies = http.client.HTTPConnection(address, timeout=30), []
    for path in itertools.islice(itertools.cycle(expected), client, None):
        if (started := time.perf_counter()) > until:
            break
        try:
            connection.request("GET", path)
            reply = connection.getresponse()
            body = reply.read()
            ms = 1000 * (time.perf_counter() - started)
            ok = reply.status == 200 and body.count(b'"type":"Feature",') == expected[path]
        except (OSError, http.client.HTTPException):
            connection.close()
            ms, ok = 1000 * (time.perf_counter() - started), False
        replies.append(Reply(path, ms, ok))
    return replies


def ingest(until: float) -> list[float]:
    """Load one file of trips after another until the time is up, and return their seconds."""
    files = itertools.chain(TRIP_FILES, itertools.repeat(TRIP_FILES[-1]))
    return [
        run_command("ingest", "trips", MANHATTAN / name, "--db", SERVED).seconds
        for name in itertools.takewhile(lambda _: time.perf_counter() < until, files)
    ]


def load(run: coldroute.Run, seconds: float) -> Iterator[list[object]]:
    """Read from a server that has just started, and so has nothing cached."""
    routes = len(run.plan().routes)
    stops = sum(len(route.stops) for route in run.plan().routes.values())
    expected = {
        "/runs/1/plans/1/stops.geojson": stops,
        "/runs/1/plans/1/routes.geojson": routes,
        "/ogc/collections/stops/items?bbox=-75,40,-73,41": stops,
        "/ogc/collections/legs/items?limit=10000&datetime=2016-04-12": stops + routes,
        "/": 0,
    }
    shutil.copy(PLANNED, SERVED)
    command = [sys.executable, "-m", "coldroute", "serve", "--db", SERVED, "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = json.loads("".join(server.stdout.readline() for _ in range(5)))["url"]
            address, until = urlsplit(url).netloc, time.perf_counter() + seconds
            with ThreadPoolExecutor(CLIENTS + 1) as pool:
                ingests = pool.submit(ingest, until)
                clients = [pool.submit(read, address, expected, i, until) for i in range(CLIENTS)]
        finally:
            server.terminate()
    by_path = defaultdict(list)
    for reply in (reply for client in clients for reply in client.result()):
        by_path[f"`{reply.path}`"].append(reply)
    for path, replies in [*by_path.items(), ("All", [*itertools.chain(*by_path.values())])]:
        times = np.percentile([reply.ms for reply in replies], [50, 95, 100]).round().astype(int)
        yield [path, len(replies), sum(not reply.ok for reply in replies), *times]
    print(f"\nThe ingests beside it took {', '.join(f'{s:.1f}' for s in ingests.result())} s.")


def page_times(run: coldroute.Run, browser: str) -> Iterator[list[object]]:
    """Time each action up to the frame that shows it, in Chromium without a GPU."""
    started, file = time.perf_counter(), WORK / "report.html"
    file.write_text(MapPage(run, load_road_speeds(PLANNED)).html(1), encoding="utf-8")
    label = f"Write the page: {len(run.front)} plans, {file.stat().st_size / 1e6:.1f} MB"
    yield [label, round(1000 * (time.perf_counter() - started)), ""]
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        chromium = playwright.chromium.launch(executable_path=browser, args=flags)
        page = chromium.new_page(viewport={"width": 1440, "height": 900})
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-ready]")
        yield ["Open it", round(page.evaluate("performance.now()")), ""]
        page.evaluate(_RECORD_FRAMES)
        page.mouse.move(500, 300)
        page.mouse.down()
        page.mouse.move(700, 400, steps=60)
        page.mouse.up()
        spans = {"A frame, while dragging the map": np.diff(page.evaluate("frameTimes"))}
        for name, action in ACTIONS.items():
            spans[name] = page.evaluate(_TIME_ACTION.replace("ACTION", action))
        for name, ms in spans.items():
            yield [name, round(np.median(ms)), round(max(ms))]


if __name__ == "__main__":
    require_data()
    duration_s = float(sys.argv[1]) if sys.argv[1:] else 30.0
    planned = coldroute.load_run(1, db=planned_city())
    print_table(
        f"{CLIENTS} clients for {duration_s:g} s, beside an ingest",
        ["Path", "Requests", "Errors", "Median ms", "95th percentile ms", "Worst ms"],
        load(planned, duration_s),
    )
    if found := shutil.which("chromium"):
        print_table("The map page", ["Step", "Median ms", "Worst ms"], page_times(planned, found))
    else:
        print("\nSkipped the map page: there is no chromium on PATH.")
