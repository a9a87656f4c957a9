import json
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import duckdb
import numpy as np
import pytest

import coldroute
from coldroute.jobs import fit as fitting
from coldroute.jobs.common.city import load_city
from tests.support import at

ROOT = Path(coldroute.__file__).parents[1]


def start(service, *more, stderr=None):
    arguments = [*map(str, service.command), "--requests-per-s", "1000", "--json", *more]
    command = [sys.executable, "-m", "coldroute", *arguments]
    return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=stderr, text=True)


@pytest.mark.parametrize(
    ("name", "options", "cells", "kill_signal"),
    [
        ("baidu", [], 6, signal.SIGKILL),
        ("google", ["--sweep", "2h"], 12, signal.SIGKILL),
        ("amap", ["--every", "1h", "--for", "1h"], 6, signal.SIGTERM),
    ],
)
def test_a_killed_process_keeps_what_it_paid_for_and_resumes(
    serve, name, options, cells, kill_signal
):
    service = serve(name, real_time=True)
    service.server.script.extend([None, None, "hang"])
    with start(service, *options) as process:
        try:
            assert service.server.hanging.wait(120)
            duckdb.connect(service.db).close()  # fails at once if the capture holds any lock
            with pytest.raises(coldroute.ColdrouteError, match="another capture"):
                service.capture()
        finally:
            process.send_signal(kill_signal)
    assert len(service.stored()) == 4
    with start(service, *options) as process:
        report = json.loads(process.stdout.read())
    assert (process.returncode, report["already_stored"], report["captured"]) == (0, 4, cells - 4)
    assert len(set(service.server.pairs)) == len(service.server.pairs) == cells
    assert len(service.stored()) == cells


def test_a_reply_survives_a_kill_while_another_program_holds_the_database(serve):
    service, held = serve("baidu", real_time=True), []
    service.server.on_request = lambda: held.append(duckdb.connect(service.db))
    with start(service, stderr=subprocess.PIPE) as process:
        said = process.stderr.readline()
        process.kill()
    held.pop().close()
    assert ("Waiting for another program" in said, service.stored()) == (True, [])
    (left_behind,) = service.db.parent.glob("*.reply")
    reply, service.server.on_request = left_behind.read_bytes(), lambda: None
    assert service.capture().already_stored == 2
    assert len(service.server.pairs) == 6

    for remnant in (reply, reply[:50]):  # killed just after the commit, or while writing
        left_behind.write_bytes(remnant)
        coldroute.purge(db=service.db, provider="amap")
        assert (len(service.stored()), left_behind.exists()) == (6, False)


def test_each_call_after_a_whole_round_is_a_new_round(serve, clock):
    service = serve("baidu")
    assert [service.capture().captured for _ in range(2)] == [6, 6]


@pytest.mark.parametrize(("later_s", "asked"), [(60, 1), (1800, 6)])
def test_gaps_are_filled_soon_after_but_never_hold_up_the_next_round(serve, clock, later_s, asked):
    service = serve("google")
    service.capture("cell_error", "no_route")
    clock.sleep(later_s)
    assert service.capture().billed_cells == asked


def test_ctrl_c_ends_with_a_report_and_leaves_the_round_open(serve, clock, monkeypatch):
    service, sleep = serve("baidu"), clock.sleep

    def interrupt(seconds):
        if seconds:
            raise KeyboardInterrupt

    monkeypatch.setattr(clock, "sleep", interrupt)
    report = service.capture()
    assert (report.stopped, report.captured) == ("interrupted", 2)
    monkeypatch.setattr(clock, "sleep", sleep)
    clock.sleep(1)
    assert service.capture().captured == 4


def test_rounds_keep_to_the_schedule_and_outlive_an_outage(serve, clock):
    service, began = serve("amap"), clock.time()
    report = service.capture(
        None, None, None, "busy", "busy", every="30m", duration="2h", retries=0
    )
    assert (report.rounds, report.stopped) == (4, "unavailable")
    minutes = Counter((row[2] - began) // 60 for row in service.stored())
    assert minutes == {0: 6, 60: 6, 90: 6}


def test_rounds_that_cannot_keep_up_are_skipped_with_a_warning(serve, caplog):
    report = serve("amap").capture(every="1m", duration="10m", requests_per_s=0.02)
    assert "a round takes 0:02:30" in caplog.text
    assert (report.ok, report.rounds, report.captured) == (True, 5, 30)


def test_a_restarted_schedule_keeps_its_end_and_its_bill(serve, clock):
    service, began = serve("baidu"), clock.time()
    options = {"every": "30m", "duration": "3h", "max_cells": 21}
    assert service.capture(*[None] * 4, "key", **options).captured == 8
    clock.now = began + 100 * 60
    assert service.capture(**options).billed_cells == 21 - 10
    assert {(row[2] - began) // 60 for row in service.stored()} == {0, 30, 100, 120}


@pytest.mark.parametrize("name", ["google", "tomtom"])
def test_a_sweep_asks_now_about_later_departures_and_only_once(serve, clock, name):
    service, began = serve(name), clock.time()
    options = {"sweep": "90m", "every": "30m", "start": "2026-06-03T06:00"}
    assert service.capture(**options).captured == 18
    assert {(row[2] - began) / 3600 for row in service.stored()} == {30, 30.5, 31}
    assert service.capture(**options).requests == 0


def test_a_sweep_resumed_too_late_asks_about_the_same_hour_next_week(serve, clock):
    service, began = serve("tomtom"), clock.time()
    service.capture(*[None] * 3, "key", sweep="2h")
    clock.sleep(86_400)
    assert service.capture(sweep="2h").ok
    assert Counter((row[2] - began) / 3600 for row in service.stored()) == {1: 6, 2 + 168: 6}


@pytest.mark.parametrize(("name", "cap"), [("amap", 5), ("baidu", 0), ("google", 1), ("tomtom", 5)])
def test_the_cap_holds_through_retries(serve, name, cap):
    service = serve(name)
    report = service.capture("stray", max_cells=cap)
    assert (report.stopped, report.billed_cells, service.server.bill) == ("max_cells", cap, cap)


def test_a_budget_picks_pairs_that_cover_more_road_than_chance_does(serve, town):
    service, city = serve("google", db=town.db), load_city(town.db)
    points = [at(x, y) for x in range(0, 801, 200) for y in range(0, 801, 200)]
    service.list_places([*points, at(9000, 9000)])

    def roads_driven(pairs):
        ends = [city.snapper.snap(np.array(side)) for side in zip(*pairs, strict=True)]
        pieces = city.oracle.route(*ends, np.zeros(len(pairs))).pieces
        return len(set(pieces["road"][pieces["to_m"] - pieces["from_m"] > 100]))

    report = service.capture(max_cells=17, sweep="2h")
    assert (report.stopped, report.pairs, service.server.bill) == (None, 8, 16)
    chosen = {pair[:2] for pair in service.server.pairs}
    assert len(chosen) == 8
    random = np.random.default_rng(0)
    by_chance = [roads_driven(random.choice(points, (8, 2))) for _ in range(50)]
    assert roads_driven(chosen) > max(by_chance)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--provider gogle", "Did you mean 'google'"),
        ("--every 30m", "go together"),
        ("--every 30 --for 1d", "--every '30' is not a length of time"),
        ("--sweep 1d --provider baidu", "use google or tomtom"),
        ("--sweep 1d --for 1d", "not both"),
        ("--sweep 1d --from 2020-01-01", "in the past"),
        ("--sweep 1d --from soon", "--from 'soon'"),
        ("--max-cells -1", "0 or more"),
        ("--timeout 0", "--timeout"),
        ("--requests-per-s nan", "--requests-per-s"),
        ("--crs mars", "gcj02, bd09"),
        ("--crs EPSG:1", "no system EPSG:1"),
        ("--crs EPSG:3067", "looks like degrees"),
        ("--timezone Asia/Shangai", "Asia/Shanghai"),
        ("--base-url 127.0.0.1", "--base-url"),
    ],
)
def test_bad_options_exit_with_2_before_anything_is_sent(serve, cli, options, said):
    service = serve("google")
    code, out, err = cli(*service.command, *options.split())
    assert (code, out, said in err) == (2, "", True)
    assert (service.server.times, service.db.exists()) == ([], False)


def test_bad_places_are_listed_by_line(serve):
    service = serve("google")
    service.list_places([(113.2, 23.1), ("east", 23.1), (23.1, 113.2), ("", 23.1)])
    with pytest.raises(coldroute.InputError, match=r"(?s)3: 'east'.*4: .*swapped.*5: .*empty"):
        service.capture()
    service.list_places([(113.2, 23.1)] * 2)
    with pytest.raises(coldroute.InputError, match="fewer than two"):
        service.capture()


def test_a_purge_takes_one_provider_and_the_fit_that_saw_it(serve, town, cli):
    serve("google", db=town.db).capture("no_route")
    assert coldroute.info(db=town.db).fit_is_stale
    assert coldroute.fit(db=town.db).trips == 5
    serve("baidu", db=town.db).capture()
    assert coldroute.info(db=town.db).captures == {"baidu": 6, "google": 5}

    assert not coldroute.purge(db=town.db, provider="baidu").fit_dropped
    assert "Would delete 6" in cli("purge", "--db", town.db, "--provider", "google", "--dry-run")[1]
    info = coldroute.info(db=town.db)
    assert (info.captures, info.fit.trips, info.fit_is_stale) == ({"google": 5}, 5, False)
    assert coldroute.purge(db=town.db, provider="google").fit_dropped
    info = coldroute.info(db=town.db)
    assert (info.captures, info.failed_captures, info.fit) == ({}, {}, None)
    assert cli("purge", "--db", town.db)[0] == 2


def test_a_purge_goes_by_when_a_row_was_captured(serve, clock):
    service = serve("tomtom")
    for days_ago in (31, 29):
        clock.now = time.time() - days_ago * 86_400
        service.capture()
    assert coldroute.purge(db=service.db, older_than="30d", provider="amap").cells == 0
    assert coldroute.purge(db=service.db, older_than="30d").cells == 6
    assert [clock.now - row[2] < 60 for row in service.stored()] == [True] * 6


def test_a_fit_that_a_purge_overtook_is_not_stored(serve, town, monkeypatch):
    serve("google", db=town.db).capture()
    fit_speeds = fitting.fit_speeds

    def purge_then_fit(*arguments, **options):
        coldroute.purge(db=town.db, provider="google")
        return fit_speeds(*arguments, **options)

    monkeypatch.setattr(fitting, "fit_speeds", purge_then_fit)
    with pytest.raises(coldroute.ColdrouteError, match="purged during the fit"):
        coldroute.fit(db=town.db)
    assert coldroute.info(db=town.db).fit is None
