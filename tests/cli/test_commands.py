import json
import subprocess
import sys

import duckdb
import pytest

import coldroute
from coldroute.ingest.demo_inputs import EXTRACT
from tests.support import features

PLAN = "plan orders.csv --fleet fleet.toml --date 2026-06-02 --out plan --iterations 2"


@pytest.fixture
def here(town, monkeypatch):
    monkeypatch.chdir(town.folder)
    town.fleet()
    town.orders(("[red]a", 400, 0, 500), ("b", 400, 0, 1))
    town.write("reversed.csv", "id,lon,lat,demand,window_start,window_end\na,-74,40.7,1,11:00,9:00")
    town.write("no_lat.csv", "departure,origin_lon,destination_lon,destination_lat,duration_s\n")
    town.write("cut.osm", '<osm version="0.6">\n<node id="1" lon="1" lat="1"/>\n<way id="1"><nd r')
    town.write("cut.graphml", "<graphml>\n<graph>\n<node")
    (town.folder / "cut.osm.pbf").write_bytes(EXTRACT.read_bytes()[:30_000])
    duckdb.connect("empty.duckdb").close()
    return town


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("ingest trips no_lat.csv", ["no_lat.csv, line 1", "'origin_lat'", "--column"]),
        ("ingest trips absent.csv", ["absent.csv", "Check the path"]),
        ("ingest osm cut.osm.pbf", ["cut.osm.pbf", "download it again"]),
        ("ingest osm cut.osm", ["cut.osm", "line 3", "download it again"]),
        ("ingest osm cut.graphml", ["cut.graphml", "line 3", "Save it again"]),
        ("ingest osm cut.osm --timezone America/NewYork", ["Did you mean 'America/New_York'"]),
        ("ingest osm --bbox 1,2,3", ["west,south,east,north"]),
        ("ingest osm", ["exactly one"]),
        (
            PLAN.replace("orders", "reversed"),
            ["reversed.csv, line 2", "before it starts", "Exchange"],
        ),
        (PLAN.replace("2026-06-02", "June"), ["--date 'June'"]),
        (PLAN.replace("--out plan", "--out orders.csv"), ["is a file"]),
        (f"{PLAN} --time-limit 1", ["not both"]),
        (f"{PLAN} --prefer speed", ["no objective 'speed'"]),
        (f"{PLAN} --algorithm mpmaocs", ["Did you mean 'mpmoacs'"]),
        (f"{PLAN} --db empty.duckdb", ["empty.duckdb", "no roads", "coldroute ingest osm"]),
        ("fit --db absent.duckdb", ["absent.duckdb", "no roads", "coldroute ingest osm"]),
        ("eta no_lat.csv --out town.duckdb", ["one of the inputs"]),
        ("export 1 --out plan", ["no runs yet"]),
    ],
)
def test_bad_input_exits_with_2_names_the_fix_and_changes_nothing(here, cli, command, said):
    before = {path: path.read_bytes() for path in here.folder.iterdir()}
    code, out, err = cli(*command.split(), *([] if "--db" in command else ["--db", here.db]))
    assert (code, out) == (2, "")
    assert [words for words in said if words not in err] == []
    assert {path: path.read_bytes() for path in here.folder.iterdir()} == before


def test_results_go_to_stdout_and_warnings_to_stderr(here, cli):
    code, out, err = cli(*PLAN.split(), "--db", here.db)
    assert code == 0
    assert all(words in out for words in ("The front", "van-1", "[red]a", "serves 1 of 2"))
    assert "optimistic" in err
    summary = json.loads(cli(*PLAN.split(), "--db", here.db, "--json")[1])
    assert (summary["run"], summary["unassigned"][0]["code"]) == (2, "too_heavy")
    assert summary["shortlist"] == [{"plan": 1, "label": "recommended", "difference": ""}]


def test_the_demo_runs_and_says_everywhere_that_it_is_simulated(tmp_path, cli):
    code, out, _ = cli("demo", "--out", tmp_path)
    assert (code, "serves 72 of 72" in out, "simulated" in out) == (0, True, True)
    routes = coldroute.load_run(1, db=tmp_path / "helsinki.duckdb").plan().routes.values()
    assert {pause.kind for route in routes for pause in route.pauses} == {"reload", "break"}
    hours = [(route.return_time - route.departure).total_seconds() / 3600 for route in routes]
    assert sum(hours) / len(hours) > 5
    db = ["--db", tmp_path / "helsinki.duckdb"]
    for command in (
        ["info"],
        ["runs"],
        ["check", tmp_path / "plan"],
        ["export", "latest", "--plan", 2, "--out", tmp_path / "second"],
        ["eta", tmp_path / "simulated_trips_test.csv", "--out", tmp_path / "eta.csv"],
    ):
        assert "simulated" in cli(*command, *db)[1]
        assert "are simulated" in json.dumps(json.loads(cli(*command, *db, "--json")[1]))
    assert all("simulated" in file.read_text("utf-8") for file in (tmp_path / "plan").iterdir())
    assert "simulated" in features(tmp_path / "plan", "routes")[0]["properties"]["data_note"]


def test_help_loads_no_heavy_library():
    script = (
        "import sys, coldroute.cli.main; print({'numpy', 'numba', 'duckdb'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(coldroute, name).__doc__ for name in coldroute.__all__)


def test_a_plan_s_summary_counts_what_is_left_out_and_what_its_start_served(town, cli):
    orders = town.orders(*[(name, 100, -5, 10, "", "") for name in "ab"], ("c", 0, 0, 1e6, "", ""))
    start = town.write("routes.csv", "vehicle,order_id\nvan-1,a\n,b\n,c\n")
    files = orders, "--fleet", town.fleet(), "--db", town.db, "--out", town.out
    _, out, _ = cli("plan", *files, "--date", "2026-06-02", "--iterations", 5, "--start", start)
    assert "Unassigned: 1" in map(str.strip, out.splitlines())
    assert "That plan serves 1 of the orders." in out


def test_running_out_of_memory_is_one_line(cli, monkeypatch):
    monkeypatch.setattr("coldroute.runs", lambda db: bytearray(2**60))
    code, _, err = cli("runs", "--db", "any.duckdb")
    assert (code, err.startswith("Error: There is not enough memory")) == (1, True)
