import json
import logging
import time
from email.utils import formatdate
from itertools import pairwise, permutations, product
from urllib.parse import quote_plus

import numpy as np
import pytest

from coldroute.ingest.providers import PROVIDERS
from coldroute.ingest.providers.batching import split_into_blocks
from tests.fixtures.map_services import GARBAGE, KEY, steady_world
from tests.support import at


def assert_stored_times_are_correct(service, count):
    stored = service.stored()
    assert len({row[:2] for row in stored}) == len(stored) == count
    expected = [steady_world(*row[:3]) for row in stored]
    np.testing.assert_allclose([row[3:] for row in stored], expected, atol=0.51)


def test_a_round_stores_each_pair_with_traffic_for_the_bill_that_a_dry_run_gave(service):
    service.list_places(at(300 * i, 170 * (i % 4)) for i in range(9))
    dry = service.capture(dry_run=True)
    assert (service.server.times, list(service.db.parent.glob("c.duckdb*"))) == ([], [])
    report = service.capture()
    assert (report.ok, report.captured, report.timezone) == (True, 72, "America/New_York")
    sent = len(service.server.times), service.server.bill
    assert (dry.requests, dry.billed_cells) == (report.requests, report.billed_cells) == sent
    assert service.server.bill <= 72
    assert_stored_times_are_correct(service, 72)
    assert service.query("SELECT DISTINCT provider FROM captures") == [(service.name,)]


@pytest.mark.parametrize(
    ("name", "places", "spacing_m", "largest"),
    [
        ("baidu", 60, 100, 50),
        ("amap", 110, 100, 100),
        ("google", 700, 100, 625),
        ("tomtom", 30, 100, 196),
        ("tomtom", 30, 60_000, 100),
    ],
)
def test_requests_fill_but_never_pass_the_size_limit(serve, name, places, spacing_m, largest):
    service = serve(name)
    service.list_places(at(spacing_m * i, 0) for i in range(places))
    assert service.capture(max_cells=2 * largest).stopped == "max_cells"
    assert len(service.server.asked) == len(service.server.times)
    assert max(len(a.origins) * len(a.destinations) for a in service.server.asked) == largest


def test_a_refused_request_stops_the_job(service):
    report = service.capture("invalid")
    assert (report.stopped, report.requests, report.captured) == ("refused", 1, 0)


@pytest.mark.parametrize("name", PROVIDERS)
def test_blocks_cover_any_set_of_pairs_exactly_once(name):
    random = np.random.default_rng(1)
    for share, max_cells in product((0.0, 0.05, 0.5, 0.99, 1.0), (1, 7, 50, 200)):
        wanted = (random.random((33, 33)) < share) & ~np.eye(33, dtype=bool)
        asked = np.zeros((33, 33), int)
        for block in split_into_blocks(wanted, PROVIDERS[name], max_cells):
            assert len(block.origins) * len(block.destinations) <= max_cells
            asked[np.ix_(*block)] += 1
        np.fill_diagonal(asked, 0)
        assert (asked == wanted).all()


@pytest.mark.parametrize(
    ("name", "fault", "cause"),
    [
        *((name, "no_route", "no_route") for name in PROVIDERS),
        *((name, "negative", "implausible") for name in PROVIDERS),
        *((name, "partial", "no_answer") for name in ("amap", "google", "tomtom")),
        ("google", "no_traffic", "no_traffic"),
        *((name, "cell_error", "no_answer") for name in ("amap", "google", "tomtom")),
        ("tomtom", "stopped", "no_answer"),
        ("tomtom", "out_of_region", "no_answer"),
    ],
)
def test_a_failed_cell_inside_a_good_reply_is_never_stored_as_a_time(serve, name, fault, cause):
    service = serve(name)
    report = service.capture(fault)
    assert (report.ok, report.captured, report.failed) == (True, 5, {cause: 1})
    assert_stored_times_are_correct(service, 5)


def amap_error(code):
    return 200, json.dumps({"status": "0", "info": "ERROR", "infocode": str(code)}).encode()


@pytest.mark.parametrize(
    ("name", "reply", "stopped", "requests"),
    [
        *(("amap", amap_error(c), "unavailable", 4) for c in (10017, 20003, 30001, 32000, 32203)),
        ("amap", amap_error(10029), "quota", 2),
        *(("amap", amap_error(code), "quota", 1) for code in (10045, 40003)),
        ("tomtom", (403, b"<h1>Developer Over Qps</h1>"), "unavailable", 4),
        ("tomtom", (403, b"Account over queries per second limit"), "unavailable", 4),
        ("tomtom", (403, b"Account over rate limit"), "quota", 1),
        ("tomtom", (403, b"<h1>Developer Inactive</h1>"), "key", 1),
    ],
)
def test_only_a_passing_error_is_retried(serve, name, reply, stopped, requests):
    report = serve(name).capture(*[reply] * 9, retries=1)
    assert (report.stopped, report.requests, report.failed) == (stopped, requests, {})


def test_a_short_list_from_baidu_is_asked_for_again_as_its_cells_cannot_be_placed(serve):
    service = serve("baidu")
    assert service.capture("partial").requests == 4
    assert_stored_times_are_correct(service, 6)


def test_garbage_hangs_and_server_errors_are_retried(service):
    faults = [*GARBAGE, "stray", "hang", "trickle", "cut_off", "drop", "busy", (502, b"Bad")]
    report = service.capture(*faults, retries=len(faults) + 5, timeout_s=0.3)
    assert (report.ok, report.failed) == (True, {})
    assert report.requests >= len(faults) + 3
    assert_stored_times_are_correct(service, 6)


def test_retries_back_off_and_are_bounded(service):
    report = service.capture(*["busy"] * 99, retries=3)
    assert (report.ok, report.stopped, report.requests) == (False, "unavailable", 2 * 4)
    waits_s = np.diff(service.server.times[:4])  # on the simulated clock
    assert (waits_s >= [1, 2, 4]).all()
    assert service.stored() == []


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_obeyed(serve, as_date):
    service = serve("tomtom")
    header = formatdate(time.time() + 400, usegmt=True) if as_date else 300
    assert service.capture((429, b"", {"Retry-After": header})).ok
    assert service.server.times[1] - service.server.times[0] >= 300


def test_a_retry_after_of_hours_is_a_spent_quota(serve):
    report = serve("google").capture((503, b"", {"Retry-After": 20_000}))
    assert (report.stopped, report.requests) == ("quota", 1)


def test_requests_are_paced_by_number_and_by_cells(serve):
    service = serve("baidu")
    service.capture(requests_per_s=0.25)
    service.capture(cells_per_s=0.2)
    waits_s = [b - a for a, b in pairwise(service.server.times)]
    assert waits_s[:2] + waits_s[3:] == pytest.approx([4, 4, 10, 10])


def test_a_spent_quota_stops_cleanly_and_the_rest_is_asked_for_later(service, clock):
    first = service.capture(None, *["quota"] * 3, retries=2)
    assert (first.ok, first.stopped, first.captured) == (False, "quota", 2)
    service.server.script.clear()
    clock.sleep(86_400)
    second = service.capture()
    assert (second.ok, second.already_stored, second.captured) == (True, 2, 4)
    assert len(service.server.pairs) == 6


def test_cells_are_kept_when_the_quota_ends_inside_a_reply(serve):
    service = serve("tomtom")
    assert service.capture("cell_quota").stopped == "quota"
    assert service.capture().already_stored == 1
    assert_stored_times_are_correct(service, 6)


def test_a_bad_key_stops_at_once_and_names_its_variable(service, cli, monkeypatch):
    variable = f"COLDROUTE_{service.name.upper()}_KEY"
    service.server.script.append("key")
    code, _, err = cli(*service.command)
    assert (code, len(service.server.times), variable in err) == (1, 1, True)
    assert "no roads" in cli("info", "--db", service.db)[2]
    monkeypatch.delenv(variable)
    code, _, err = cli(*service.command)
    assert (code, f"{variable} is not set" in err) == (2, True)
    assert cli(*service.command, "--dry-run")[0] == 0


def test_the_key_is_in_no_output_log_or_file(service, cli, caplog):
    caplog.set_level(logging.DEBUG)
    echo = (500, f"cannot serve ?key={quote_plus(KEY)}".encode())
    service.server.script.extend([None, "drop", "busy", echo, "key"])
    shown = [*cli(*service.command, "--json")[1:]]
    service.server.close()
    shown += [*cli(*service.command)[1:], caplog.text]
    assert all(words in "".join(shown) for words in ("***", "connection failed", "HTTP/1"))
    shown += [path.read_bytes().decode("latin-1") for path in service.db.parent.iterdir()]
    assert "s3cret" not in "".join(shown)


def test_a_redirect_does_not_take_the_key_elsewhere(serve):
    other, service = serve("google"), serve("google")
    report = service.capture((307, b"", {"Location": other.server.url}))
    assert (report.stopped, other.server.times) == ("refused", [])


def test_amap_is_sent_gcj02_and_wgs84_is_stored(serve):
    service, places = serve("amap"), [(116.4, 39.9), (116.5, 39.95)]
    service.list_places(places)
    assert service.capture().timezone == "Asia/Shanghai"
    sent = service.server.asked[0].destinations[0]
    assert sent == pytest.approx((116.406243, 39.901404), abs=1.5e-6)
    assert {row[:2] for row in service.stored()} == set(permutations(places))
