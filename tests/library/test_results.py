"""Results as frames, as text, in a notebook, and as arguments again."""

import dataclasses
import json
import pickle
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import coldroute
from coldroute import InputError, Search
from coldroute.ingest.demo_inputs import EXTRACT

EXAMPLES = Path(__file__).parents[2] / "examples"
QUICK = Search(iterations=20, threads=1)
HOSTILE = '<script>alert("1")</script> & co'


@pytest.fixture(scope="module")
def _helsinki(tmp_path_factory):
    """The example with a whole front and no splitting, plus an order that is too heavy."""
    folder = tmp_path_factory.mktemp("helsinki")
    coldroute.ingest_osm(EXTRACT, db=folder / "city.duckdb")
    orders = pd.read_csv(EXAMPLES / "orders.csv")
    orders.loc[99] = {"id": HOSTILE, "lon": 24.946, "lat": 60.168, "demand": 9000}
    fleet = tomllib.loads((EXAMPLES / "fleet.toml").read_text())
    del fleet["split_orders"], fleet["even_days"]
    day = {"fleet": fleet, "date": "2026-06-02", "search": QUICK}
    return folder, coldroute.plan(orders, db=folder / "city.duckdb", out=folder / "plan", **day)


@pytest.fixture
def run(_helsinki):
    return _helsinki[1]


@pytest.fixture
def db(_helsinki, tmp_path):
    return shutil.copytree(_helsinki[0], tmp_path / "copy") / "city.duckdb"


def again(run, db, **changes):
    same = {"orders": run.orders, "fleet": run.fleet_toml, "date": run.date}
    same |= {"prefer": run.prefer, "on_time": run.on_time, "search": run.search}
    return coldroute.plan(db=db, **same | changes)


@pytest.mark.parametrize("layer", ["stops", "routes", "unassigned"])
def test_a_layer_is_what_gdal_reads_from_its_file(run, db, layer):
    ours = run.plan().to_geodataframe(layer)
    theirs = gpd.read_file(db.with_name("plan") / f"{layer}.geojson").drop(
        columns="id", errors="ignore"
    )
    assert (ours.crs, list(ours.columns)) == (theirs.crs, list(theirs.columns))
    assert ours.geometry.geom_equals_exact(theirs.geometry, 1e-9).all()
    for name in {"vehicle", "order_id", "demand", "departure", "distance_m"} & set(ours.columns):
        assert ours[name].tolist() == theirs[name].tolist()


def test_layers_have_local_times_and_add_up(run):
    plan = run.plan(len(run.front))
    stops, legs = plan.to_geodataframe("stops"), plan.to_geodataframe("legs")
    assert str(stops.arrival.dt.tz) == str(stops.arrival_p10.dt.tz) == "Europe/Helsinki"
    assert stops.quality_loss.sum() == pytest.approx(plan.objectives.quality_loss, abs=1e-4)
    driven_m = sum(route.distance_m for route in plan.routes.values())
    assert legs.to_crs(3879).length.sum() == pytest.approx(driven_m, rel=1e-3)
    with pytest.raises(InputError, match="Did you mean 'stops'"):
        plan.to_geodataframe("stop")


def test_empty_layers_are_frames_too(run, db):
    nothing = again(run, db, orders=[run.orders[HOSTILE]])
    assert [len(nothing.plan().to_geodataframe(n)) for n in ("stops", "routes", "legs")] == [0] * 3
    assert "unassigned" in nothing._repr_html_()


def test_the_front_is_that_of_its_file(run, db):
    pd.testing.assert_frame_equal(
        run.to_dataframe(), pd.read_csv(db.with_name("plan") / "front.csv")
    )


def test_plans_know_their_orders_however_they_were_obtained(run, db):
    expected = run.plan().to_geodataframe("stops").order_id.tolist()
    for plan in (
        coldroute.load_run(db=db).front[0],
        pickle.loads(pickle.dumps(run)).plan(),
        coldroute.check(run, db=db).timed,
    ):
        assert sorted(plan.to_geodataframe("stops").order_id) == sorted(expected)
    assert set(dataclasses.asdict(run.plan())) == {"number", "routes", "unassigned"}


def test_a_run_is_planned_again_from_its_own_fields(run, db):
    second = again(run, db)
    assert second.front == run.front
    for ours, theirs in zip(second.orders.values(), run.orders.values(), strict=True):
        bare = {"line": 0, "other_columns": {}}
        assert replace(ours, **bare) == replace(theirs, **bare)
        assert ours.other_columns["comment"] == theirs.other_columns["comment"]


def test_edited_orders_are_validated(run, db):
    edited = [replace(run.orders["A8"], priority=0), replace(run.orders["A2"], demand=-5)]
    assert again(run, db, orders=edited[:1]).orders["A8"].priority == 0
    with pytest.raises(InputError, match=r"^orders, order A2: demand is -5"):
        again(run, db, orders=edited)
    with pytest.raises(InputError, match=r"^orders, order A1: its demand is not the sum"):
        again(run, db, orders=[replace(run.orders["A1"], demand=1)])


def test_a_search_starts_from_a_run_a_plan_a_summary_or_a_layer(run, db):
    plan, summary = run.plan(), coldroute.runs(db=db)[0]
    for start in (run, plan, summary, run.id, plan.to_geodataframe("stops")):
        baseline = again(run, db, start=start, search=Search(iterations=1)).baseline
        assert (baseline.vehicles, baseline.violations) == (len(plan.routes), 0)
        assert baseline.objectives == pytest.approx(plan.objectives, rel=1e-3)


def test_a_run_or_a_plan_is_checked_like_its_folder(run, db):
    assert coldroute.check(run, db=db) == coldroute.check(db.with_name("plan"), db=db)
    last = run.front[-1]
    assert coldroute.check(last, db=db).objectives == pytest.approx(last.objectives)
    stops = last.to_geodataframe("stops")
    day = {"orders": run.orders, "fleet": run.fleet_toml, "date": run.date, "db": db}
    missing = coldroute.check(stops[stops.order_id != "A5"], **day).violations
    assert {(each.rule, each.order_id) for each in missing} >= {("missing", "A5")}


def test_a_revision_is_made_from_a_run_and_checked_and_exported_unstored(run, db, tmp_path):
    events, chosen = EXAMPLES / "events.jsonl", run.front[-1]
    trial = coldroute.reschedule(run, events, db=db, plan=chosen, dry_run=True, search=QUICK)
    coldroute.export_run(trial, out=tmp_path / "trial")
    assert json.loads((tmp_path / "trial" / "run.json").read_text())["revises"] == run.id
    with pytest.raises(InputError, match="dry run"):
        coldroute.reschedule(trial, events, db=db)
    out = tmp_path / "revised"
    coldroute.reschedule(run.id, events, db=db, plan=chosen.number, out=out, search=QUICK)
    assert coldroute.check(trial, db=db) == coldroute.check(out, db=db)


def test_a_run_is_exported_like_its_id(run, db, tmp_path):
    last = run.front[-1]
    coldroute.export_run(run, db=db, plan=last, format="csv", out=tmp_path / "a.csv")
    coldroute.export_run(run.id, db=db, plan=last.number, format="csv", out=tmp_path / "b.csv")
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()


def test_numbers_from_a_frame_serve_as_arguments(run, db, tmp_path):
    number = run.to_dataframe().iloc[-1].plan  # a float, as the row has costs too
    coldroute.export_run(run, plan=number, out=tmp_path)
    assert json.loads((tmp_path / "run.json").read_text())["plan"] == run.plan(number).number
    search = Search(iterations=np.int64(2), seed=np.int32(4))
    stored = coldroute.load_run(np.int64(again(run, db, search=search).id), db=db)
    assert stored.search == Search(iterations=2, seed=4)


def test_a_value_of_the_wrong_kind_is_told_what_to_be(run, db):
    with pytest.raises(InputError, match="Give its run, and the plan as `plan`"):
        coldroute.reschedule(run.plan(), [], db=db)
    with pytest.raises(InputError, match="`search` is a dict"):
        again(run, db, search={"iterations": 2})


def test_values_from_another_run_or_database_are_refused(run, db, town):
    town.plan(town.orders(("a", 400, 5, 30, "", "")))
    with pytest.raises(InputError, match="planned in another database"):
        coldroute.reschedule(run, [], db=town.db)
    with pytest.raises(InputError, match="`plan` is not one of run 2's"):
        coldroute.export_run(again(run, db), plan=run.plan(), out=town.out)


def test_what_solve_returns_is_checked(tmp_path):
    rows = "\n".join(f"{n} {n * 7 % 23} {n * 5 % 17} {min(n, 4)} 0 900 0" for n in range(60))
    instance = tmp_path / "a.txt"
    instance.write_text(f"a\nVEHICLE\nNUMBER CAPACITY\n9 90\nCUSTOMER\nCUST NO.\n{rows}\n")
    solved = coldroute.solve(instance, objective="distance", search=QUICK)
    report = coldroute.check(solved, instance=instance, objective="distance")
    assert (report.ok, report.served) == (True, 59)
    assert repr(solved).count("\n") == 0 < len(repr(solved)) < 300


def test_every_result_has_a_short_repr(run, db):
    revised = coldroute.reschedule(run, EXAMPLES / "events.jsonl", db=db, search=QUICK)
    route = max(run.plan().routes.values(), key=lambda route: len(route.stops))
    results = [run, revised, revised.revision, run.plan(), route, route.stops[0]]
    results += [coldroute.check(revised, db=db), coldroute.info(db=db), *coldroute.runs(db=db)]
    assert max(len(repr(result)) for result in results) < 450
    assert repr(run) == f"<Run 1: date=2026-06-02, orders=16, plans={len(run.front)}>"
    assert repr(replace(route, stops=route.stops * 500)).count("stops=<") == 1


def test_a_notebook_shows_the_front_and_the_map_with_text_as_text(run):
    page = ElementTree.fromstring(run._repr_html_())
    assert {cell.text for cell in page.iter("th")} == {"label", *run.to_dataframe().columns}
    listed = [(int(row[0].text), row[1].text) for row in page.find(".//tbody")]
    assert listed == [(entry.plan, entry.label) for entry in run.shortlist()]
    drawing, chart = page.iter("svg")
    assert len(chart.findall("circle")) == len(run.front)
    assert len(drawing.findall("polyline")) == len(run.plan().routes)
    assert len(drawing.findall("circle")) == len(run.orders)
    assert any(title.text.startswith(HOSTILE) for title in drawing.iter("title"))
    assert not list(page.iter("script"))
