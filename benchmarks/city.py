"""Time and memory of each command of the main job on Manhattan, and a drawing of its plan."""

import json
from collections.abc import Iterator

import matplotlib.pyplot as plt
from matplotlib.collections import LineCollection

import coldroute
from benchmarks.common import MANHATTAN, WORK, print_table, require_data, run_command

DB, PLAN = WORK / "nyc.duckdb", WORK / "plan"


def steps() -> Iterator[list[object]]:
    """Run the main job from nothing but compiled kernels."""
    run_command("demo", "--out", WORK / "demo")
    DB.unlink(missing_ok=True)
    day = ("--fleet", MANHATTAN / "fleet.toml", "--date", "2016-04-12", "--out", PLAN)
    for name, *arguments in (
        ("ingest osm", MANHATTAN / "roads.osm.pbf", "--timezone", "America/New_York"),
        ("ingest trips", MANHATTAN / "trips_train.csv.gz"),
        ("fit",),
        ("eta", MANHATTAN / "trips_test.csv.gz", "--out", WORK / "eta.csv"),
        ("plan", MANHATTAN / "orders_200.csv", *day, "--time-limit", 10),
        ("check", PLAN),
    ):
        done = run_command(*name.split(), *arguments, "--db", DB, "--json")
        result = json.loads(done.output)
        keys = ("roads", "usable", "mean_absolute_error_s", "served", "vehicles", "ok")
        facts = ", ".join(f"{key} {result[key]:g}" for key in keys if key in result)
        yield [f"`{name}`", f"{done.seconds:.1f}", f"{done.peak_mb:.0f}", facts]
    done = run_command("--help")
    yield ["`--help`", f"{done.seconds:.2f}", f"{done.peak_mb:.0f}", ""]


def draw() -> None:
    """Draw the plan over the roads."""
    roads = [shape.coords for *_, shape in coldroute.to_networkx(db=DB).edges(data="geometry")]
    run = coldroute.load_run(db=DB)
    figure, axes = plt.subplots(figsize=(11, 13), layout="tight")
    axes.add_collection(LineCollection(roads, color="0.85", linewidth=0.6), autolim=False)
    for name, route in run.plan().routes.items():
        (line,) = axes.plot(*zip(*route.line, strict=True), label=name, linewidth=1.4, alpha=0.8)
        stops = [run.orders[stop.order_id] for stop in route.stops]
        axes.scatter([s.lon for s in stops], [s.lat for s in stops], 18, color=line.get_color())
    axes.set(aspect=1.32, title="Invented orders on real roads, (c) OpenStreetMap contributors")
    axes.legend()
    figure.savefig(WORK / "plan.png")


if __name__ == "__main__":
    require_data()
    print_table("The main job on Manhattan", ["Command", "Seconds", "Peak MB", "Result"], steps())
    draw()
    print(f"\nThe plan is drawn in {WORK / 'plan.png'}")
