"""Databases that released versions wrote. scripts/freeze_schema.py makes each."""

import gzip
import json
import shutil
from pathlib import Path

import duckdb
import pytest

import coldroute
from coldroute.store import database, schema
from tests.fixtures.town import Town
from tests.support import features, grid

RELEASED = sorted((Path(__file__).parents[1] / "data").glob("schema-*"))


@pytest.fixture(params=RELEASED, ids=lambda folder: folder.name)
def old(request, tmp_path):
    folder = shutil.copytree(request.param, tmp_path / "old")
    town = Town(folder, folder / "town.duckdb")
    town.db.write_bytes(gzip.decompress((folder / "town.duckdb.gz").read_bytes()))
    return town


def columns_of(path):
    query = "SELECT table_name, list(column_name ORDER BY column_index) FROM duckdb_columns()"
    with duckdb.connect(path, read_only=True) as db:
        return dict(db.sql(f"{query} WHERE NOT internal GROUP BY 1").fetchall())


def rows_of(path, columns):
    with duckdb.connect(path, read_only=True) as db:
        return {
            table: db.table(table).select(*map(duckdb.ColumnExpression, names)).fetchall()
            for table, names in columns.items()
        }


def test_every_version_before_the_current_one_has_a_fixture():
    assert {f"schema-{n}" for n in range(1, schema.VERSION)} <= {path.name for path in RELEASED}


def test_it_opens_with_every_row_and_the_tables_of_a_new_database(old, town):
    columns = columns_of(old.db)
    columns["coldroute"].remove("schema_version")
    before = rows_of(old.db, columns)
    info = coldroute.info(db=old.db)
    assert (info.schema_version, info.roads, info.usable_trips) == (schema.VERSION, 72, 20)
    assert (info.captures, info.fit_is_stale) == ({"google": 6}, False)
    assert info.runs == len(before["runs"]) > 0
    assert rows_of(old.db, columns) == before
    assert columns_of(old.db) == columns_of(town.db)
    assert coldroute.ingest_trips(old.folder / "trips.csv", db=old.db).duplicates == 21


@pytest.mark.parametrize("old", RELEASED[:3], ids=lambda folder: folder.name, indirect=True)
def test_it_says_that_loading_the_roads_again_adds_addresses(old):
    with pytest.raises(coldroute.InputError, match=r"has none to look it up in.*ingest_osm"):
        coldroute.geocode([{"address": "1 Main Street"}], db=old.db)


@pytest.mark.parametrize("old", RELEASED[:2], ids=lambda folder: folder.name, indirect=True)
def test_it_says_that_loading_the_roads_again_adds_rules(old, caplog):
    inputs = old.folder / "orders.csv", old.folder / "fleet.toml"
    before = old.plan(*inputs)
    assert "Loading them again adds timed bans" in caplog.text
    assert old.load(grid()).changed
    caplog.clear()
    assert len(old.plan(*inputs).plan().unassigned) == len(before.plan().unassigned)
    assert "Loading them again" not in caplog.text


def test_it_exports_the_layers_that_it_did(old):
    for record in old.folder.glob("*/run.json"):
        again = old.folder.with_name("again")
        coldroute.export_run(json.loads(record.read_text())["run"], db=old.db, out=again)
        assert features(again, "stops")
        for name in ("routes", "stops", "unassigned"):
            for was, new in zip(features(record.parent, name), features(again, name), strict=True):
                assert new["geometry"] == was["geometry"]
                assert new["properties"].items() >= was["properties"].items()


def test_it_checks_its_old_plan_and_makes_a_new_one(old):
    assert coldroute.check(old.out, db=old.db).ok
    first, last = coldroute.load_run(1, db=old.db), coldroute.load_run(db=old.db)
    run = old.plan(old.folder / "orders.csv", old.folder / "fleet.toml")
    assert (run.id, run.fitted_at) == (last.id + 1, first.fitted_at)
    assert run.plan().objectives == pytest.approx(first.plan().objectives, rel=0.02)


@pytest.mark.parametrize("old", RELEASED[1:], ids=lambda folder: folder.name, indirect=True)
def test_it_keeps_its_reloads_revisions_and_finished_batches(old):
    assert coldroute.check(old.folder / "ruled", db=old.db).ok
    late = coldroute.check(old.folder / "revised", db=old.db).violations
    assert {(each.rule, each.order_id) for each in late} == {("window", "r0"), ("window", "r1")}
    assert coldroute.reschedule(2, old.folder / "events.csv", db=old.db).id == 3  # Nothing is new.
    events = old.write("more.csv", "time,type,order_id\n08:00,cancel,r0")
    revised = coldroute.reschedule(2, events, db=old.db, search=coldroute.Search(iterations=5))
    assert (revised.revision.revises, revised.revision.number) == (3, 2)
    assert [left.order_id for left in revised.plan().unassigned] == ["r0", "r2"]
    assert [job.status for job in coldroute.batch(old.folder / "jobs.toml").jobs] == ["skipped"]


def test_a_migration_that_fails_leaves_the_old_version_whole(old, monkeypatch):
    columns = columns_of(old.db)
    before = rows_of(old.db, columns)
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, "DELETE FROM runs; FROM nil"))
    monkeypatch.setattr(schema, "VERSION", schema.VERSION + 1)
    with pytest.raises(duckdb.CatalogException):
        coldroute.info(db=old.db)
    assert (columns_of(old.db), rows_of(old.db, columns)) == (columns, before)


def test_one_that_may_not_be_changed_is_read_through_a_copy(old, monkeypatch):
    monkeypatch.setattr(database.os, "access", lambda *_: False)
    before = old.db.read_bytes()
    assert len(coldroute.load_run(db=old.db).orders) == 3
    assert old.db.read_bytes() == before
