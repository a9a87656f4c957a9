"""The pages in headless Chromium. They skip on a machine that has none."""

import datetime as dt
import math
import os
import shutil
from dataclasses import replace

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright

import coldroute
from coldroute.export.map_page import MapPage

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
BROWSER = os.environ.get("COLDROUTE_BROWSER") or next(
    filter(None, map(shutil.which, BROWSERS)), None
)
pytestmark = pytest.mark.skipif(not BROWSER, reason="no Chromium on PATH or in COLDROUTE_BROWSER")
expect.set_options(timeout=20_000)

PAINTED = """canvas => {
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    return new Uint32Array(pixels.buffer).reduce((sum, pixel) => (sum + pixel) % 1e9, 0);
}"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        yield playwright.chromium.launch(executable_path=BROWSER, args=flags)


@pytest.fixture
def page(browser):
    """A page that fails its test on a script error, injected code or a request to the web."""
    page, errors = browser.new_page(viewport={"width": 1300, "height": 800}), []

    def refuse(route):
        errors.append(route.request.url)
        route.abort()

    page.route(lambda url: not url.startswith(("file:", "http://127.0.0.1:")), refuse)
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    yield page
    assert (errors, page.evaluate("window.hacked")) == ([], None)
    page.close()


def visit(page, url):
    page.goto(url if isinstance(url, str) else url.as_uri())
    page.wait_for_selector("body[data-ready]")


def painted(page, pane):
    return page.locator(f".leaflet-{pane}-pane canvas").evaluate(PAINTED)


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_an_order_without_a_position_is_listed_and_can_be_chosen(town, page):
    town.plan([{"id": "lost", "address": "1 Nowhere Lane"}])
    visit(page, town.out / "report.html")
    page.locator("#list .row").click()
    expect(page.locator("#list .chosen")).to_contain_text("'1 Nowhere Lane' has no position")


def test_the_map_page_shows_a_plan_offline(day, page, tmp_path):
    visit(page, shutil.copy(day.folder / "report.html", tmp_path / "alone.html"))
    plan = day.run.plan()
    expect(page.locator("#totals")).to_contain_text("12 of 13")
    expect(page.locator("#list")).to_contain_text(plan.unassigned[0].reason)
    expect(page.locator(".leaflet-control-attribution")).to_contain_text("© OpenStreetMap")
    expect(page.locator("#timeline rect.serve")).to_have_count(12)
    expect(page.locator("#show-tiles")).not_to_be_checked()
    expect(page.locator("#show-tiles")).to_be_disabled()
    expect(page.locator("#tiles-note")).to_have_text("(needs coldroute serve)")
    assert all(painted(page, pane) for pane in ("roads", "overlay", "stops"))

    page.locator("#list .row", has_text="van-1").click()
    stops = plan.routes["van-1"].stops
    orders = [day.run.orders[stop.order_id] for stop in stops]
    expect(page.locator("#list button.row > b")).to_have_text([order.name for order in orders])
    waits = sum(stop.service_start > stop.arrival for stop in stops)
    expect(page.locator("#timeline rect.wait")).to_have_count(2 * waits)
    windows = sum(order.window_end_s is not None for order in orders)
    expect(page.locator("#timeline rect.window")).to_have_count(windows)
    page.locator("#list button.row").first.click()
    closed_h = (stops[0].service_start - stops[0].loaded_at) / dt.timedelta(hours=1)
    card = page.locator(".leaflet-popup .order")
    expect(card).to_contain_text(f"Arrives{stops[0].arrival:%H:%M}")
    expect(card).to_contain_text(f"Freshness{math.exp(-0.02 * closed_h):.1%}")

    page.wait_for_timeout(400)  # The map pans to make room for the card.
    x, y = centre(page.locator(".leaflet-popup-tip-container"))
    page.locator(".leaflet-popup-close-button").click()
    expect(card).to_have_count(0)
    page.mouse.click(x, y + 5)
    expect(card).to_contain_text(f"{orders[0].id} · van-1, stop 1")

    page.fill("#search", "SCRIPT")
    expect(page.locator("#list .row > b")).to_have_text([day.run.orders["001"].name] * 2)


def test_a_hosted_page_asks_for_tiles_with_a_referer(day, page, server):
    tiles = server + "/tiles/{z}/{x}/{y}.png"
    html = MapPage(day.run, None).html(1, tiles=tiles)
    headers = {"Content-Type": "text/html", "Referrer-Policy": "no-referrer"}
    page.route(f"{server}/hosted", lambda route: route.fulfill(body=html, headers=headers))
    page.route(f"{server}/tiles/**", lambda route: route.fulfill(body=""))
    visit(page, f"{server}/hosted")
    with page.expect_request(f"{server}/tiles/**") as asked:
        page.check("#show-tiles")
    assert asked.value.headers["referer"] == f"{server}/"


def test_the_map_page_s_command_writes_the_driver_sheets(day, page, tmp_path, monkeypatch, cli):
    visit(page, day.folder / "report.html")
    _, *words = page.locator("#downloads code").inner_text().split()
    monkeypatch.chdir(tmp_path)
    assert cli(*(day.db if word == "CITY" else word for word in words))[0] == 0
    assert "van-1" in openpyxl.load_workbook("sheets.xlsx").sheetnames


def test_a_point_of_the_front_shows_its_plan_and_the_slider_recolours_the_roads(day, page):
    visit(page, day.folder / "report.html")
    other = min(day.run.front, key=lambda plan: plan.objectives.quality_loss)
    before = painted(page, "stops")
    page.locator(f"#plot [data-plan='{other.number}']").click(force=True)
    other = day.run.plan(int(page.input_value("#plans")))  # Points can coincide.
    gain = day.run.plan().objectives.quality_loss - other.objectives.quality_loss
    assert gain > 0.01
    expect(page.locator("#comparison")).to_contain_text(f"Loses {gain:,.2f} less")
    expect(page.locator("#trade")).to_contain_text(f"Crew cost{other.objectives.crew_cost:,.2f}")
    expect(page.locator("#timeline .lane")).to_have_count(len(other.routes))
    assert painted(page, "stops") != before

    listed, rows = day.run.shortlist(), page.locator("#shortlist button")
    expect(rows.locator("span")).to_have_text([f"Plan {entry.plan}" for entry in listed])
    rows.last.click()
    expect(page.locator("#shortlist [aria-pressed=true]")).to_contain_text(listed[-1].difference)
    assert int(page.input_value("#plans")) == listed[-1].plan != 1

    pictures = [painted(page, "roads")]
    for hour in ("3", "17", "3"):
        page.fill("#hour", hour)
        pictures.append(painted(page, "roads"))
    expect(page.locator("#hour-text")).to_have_text("03:00")
    assert (len(set(pictures)), pictures[1]) == (3, pictures[3])


def test_the_served_page_shows_what_a_revision_changed(day, page, server):
    visit(page, server)
    revision = day.revision.revision
    expect(page.locator("#changes h2")).to_have_text(f"What changed at {revision.at:%H:%M}")
    expect(page.locator("#changes li")).to_have_text(list(revision.events))
    expect(page.locator("#changes small")).to_have_text([c.message for c in revision.changes])
    for kind in ("reload", "break", "late", "now"):
        expect(page.locator(f"#timeline rect.{kind}")).to_have_count(1)
    page.locator("#changes .row").first.click()
    expect(page.locator(".leaflet-popup .flag")).to_contain_text(["added"])
    for words in ("Reload at yard", "Break", "7 min late"):
        expect(page.locator("#list")).to_contain_text(words)
    page.select_option("#runs", "1")
    expect(page.locator("#newer-run")).to_contain_text("Run 2, 2026-06-02, revises 1")
    page.goto(f"{server}/docs")
    expect(page.locator(".opblock-summary-path", has_text="/ogc/conformance")).to_be_visible()


def test_the_page_opens_without_roads_and_without_orders(day, page, tmp_path):
    empty = replace(day.run.plan(), routes={}, unassigned=())
    for run, served in (
        (day.run, "12 of 13"),
        (replace(day.run, orders={}, front=(empty,)), "0 of 0"),
    ):
        path = tmp_path / f"{served}.html"
        path.write_text(MapPage(replace(run, has_roads=False), None).html(1), "utf-8")
        visit(page, path)
        expect(page.locator("#totals")).to_contain_text(served)
        expect(page.locator("#hour")).to_be_hidden()


def test_the_sheets_print_a_vehicle_to_a_page_with_names_as_text(day, page, tmp_path):
    coldroute.export_run(2, db=day.db, out=tmp_path / "sheets.html", format="html")
    page.goto((tmp_path / "sheets.html").as_uri())
    routes = day.revision.plan().routes
    expect(page.locator("h1")).to_have_text([*routes, "van/9"])
    names = [day.run.orders[s.order_id].name for route in routes.values() for s in route.stops]
    expect(page.locator("td.text > b")).to_have_text(names)
    first_trip = page.locator(".loading").first.locator("small")
    second, first = (stop.order_id for stop in routes["van-1"].stops[1::-1])
    expect(first_trip).to_have_text([f"{second}, stop 2", f"{first}, stop 1"])
    assert page.pdf().count(b"/Type /Page\n") == len(routes) + 1
