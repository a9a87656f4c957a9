"""Driver sheets, as CSV and as a printable page: each vehicle's steps and loading order."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from coldroute.export import order_text, templates
from coldroute.export.encoding import to_sheet_csv
from coldroute.export.field_names import distinct_names
from coldroute.model.results.run import LONG_WALK_M, Change, Run, TimedPause, TimedRoute, TimedStop

SheetValue = str | int | float | dt.datetime | None
_COLUMNS = (
    "trip", "step", "sequence", "order_id", "name", "arrival", "service_start",
    "departure", "window", "late_min", "demand", "goods", "load_order", "change", "lon", "lat",
    "walk_m",
)  # fmt: skip
"""The columns after "vehicle". Each is a field of `SheetStep`, and "step" is its `kind`."""


@dataclass(frozen=True, kw_only=True)
class SheetStep:
    """A line of a sheet. Its `kind` is "start", "stop", "reload", "break" or "end"."""

    kind: str
    trip: int
    name: str
    lon: float
    lat: float
    arrival: dt.datetime | None = None
    service_start: dt.datetime | None = None
    departure: dt.datetime | None = None
    order_id: str = ""
    demand: float | None = None
    details: Mapping[str, str] = field(default_factory=dict)
    """The order's own columns, such as its address."""
    sequence: int | None = None
    load_order: int | None = None
    """1 goes into the vehicle first, because it comes out last."""
    window: str = ""
    goods: str = ""
    late_min: float | None = None
    change: str = ""
    walk_m: int | None = None


@dataclass(frozen=True)
class DriverSheet:
    """One vehicle's sheet. A vehicle that a revision leaves without a route has only changes."""

    vehicle: str
    route: TimedRoute | None
    changes: list[Change]
    steps: list[SheetStep] = field(default_factory=list)

    @property
    def loading(self) -> dict[int, list[SheetStep]]:
        """Each trip's stops, in the order that their goods are loaded."""
        trips: dict[int, list[SheetStep]] = {}
        stops = (step for step in self.steps if step.load_order)
        for step in sorted(stops, key=lambda step: (step.trip, step.load_order)):
            trips.setdefault(step.trip, []).append(step)
        return trips


def build_sheets(run: Run, number: int) -> list[DriverSheet]:
    """Return the sheets of one plan."""
    routes, changes = run.plan(number).routes, run.revision.changes if run.revision else ()
    sheets = []
    for vehicle in dict.fromkeys([*routes, *(c.vehicle for c in changes if c.vehicle)]):
        route, own = routes.get(vehicle), [c for c in changes if c.vehicle == vehicle]
        sheets.append(
            DriverSheet(vehicle, route, own, list(_steps(run, route, own)) if route else [])
        )
    return sheets


def steps_table(
    run: Run, sheets: Sequence[DriverSheet]
) -> tuple[list[str], list[list[SheetValue]]]:
    """Return the headings, and a row for each step. The orders' own columns come last."""
    others = list(
        dict.fromkeys(h for order in run.orders.values() for h in order_text.details(order))
    )
    note = {"data_note": run.note} if run.note else {}
    rows: list[list[SheetValue]] = [
        [
            sheet.vehicle,
            *(getattr(step, "kind" if column == "step" else column) for column in _COLUMNS),
            *(step.details.get(heading) for heading in others),
            *note.values(),
        ]
        for sheet in sheets
        for step in sheet.steps
    ]
    headings = ["vehicle", *_COLUMNS]
    return [*headings, *distinct_names(others, [*headings, *note]), *note], rows


def to_csv_sheets(run: Run, number: int) -> bytes:
    """Return every vehicle's steps as one CSV file, with the byte order mark that Excel needs."""
    headings, rows = steps_table(run, build_sheets(run, number))
    plain = (
        [f"{cell:%Y-%m-%d %H:%M}" if isinstance(cell, dt.datetime) else cell for cell in row]
        for row in rows
    )
    return to_sheet_csv([headings, *plain]).encode("utf-8-sig")


def to_printable(run: Run, number: int) -> bytes:
    """Return an HTML page that prints each vehicle on its own sheet of paper."""
    return templates.render(
        "sheets.html",
        run=run,
        title=templates.title(run, number),
        sheets=build_sheets(run, number),
        long_walk_m=LONG_WALK_M,
        format_time=partial(order_text.format_time, run),
        format_amount=order_text.format_amount,
    ).encode()


def _steps(run: Run, route: TimedRoute, changes: Sequence[Change]) -> Iterator[SheetStep]:
    (first_lon, first_lat), *_, (last_lon, last_lat) = route.line
    yield SheetStep(
        kind="start",
        trip=1,
        name=route.depot,
        lon=first_lon,
        lat=first_lat,
        departure=route.departure,
    )
    trip = 1
    for step in _stops_and_pauses(run, route, changes):
        trip = step.trip
        yield step
    yield SheetStep(
        kind="end",
        trip=trip,
        name=route.end_depot,
        lon=last_lon,
        lat=last_lat,
        arrival=route.return_time,
    )


def _stops_and_pauses(
    run: Run, route: TimedRoute, changes: Sequence[Change]
) -> Iterator[SheetStep]:
    reloads = [pause.end.timestamp() for pause in route.pauses if pause.kind == "reload"]
    trips = [1 + sum(end <= stop.loaded_at.timestamp() for end in reloads) for stop in route.stops]
    loaded_for = [  # The goods of a pair are loaded for no trip.
        None if run.orders[stop.order_id].partner_id else trip
        for stop, trip in zip(route.stops, trips, strict=True)
    ]
    trip = 1
    for index in range(len(route.stops) + 1):
        for pause in (pause for pause in route.pauses if pause.after == index):
            if pause.kind == "reload" and index < len(trips):
                trip = trips[index]
            yield _pause_step(pause, trip)
        if index < len(route.stops):
            trip = trips[index]
            load_order = loaded_for[index] and loaded_for[index:].count(trip)
            yield _stop_step(run, route.stops[index], index + 1, trip, load_order, changes)


def _pause_step(pause: TimedPause, trip: int) -> SheetStep:
    return SheetStep(
        kind=pause.kind,
        trip=trip,
        name=pause.depot,
        lon=round(pause.lon, 7),
        lat=round(pause.lat, 7),
        arrival=pause.start,
        departure=pause.end,
    )


def _stop_step(
    run: Run,
    stop: TimedStop,
    sequence: int,
    trip: int,
    load_order: int | None,
    changes: Sequence[Change],
) -> SheetStep:
    order = run.orders[stop.order_id]
    lon, lat = order.position
    return SheetStep(
        kind="stop",
        trip=trip,
        name=order.name,
        lon=lon,
        lat=lat,
        arrival=stop.arrival,
        service_start=stop.service_start,
        departure=stop.departure,
        order_id=order.id,
        demand=order.demand,
        details=order_text.details(order),
        sequence=sequence,
        load_order=load_order,
        window=order_text.describe_windows(run, order),
        goods=order_text.describe_goods(order),
        late_min=max(round(stop.late_s / 60, 1), 0.1) if stop.late_s else None,
        change=", ".join(change.kind for change in changes if change.order_id == order.id),
        walk_m=None if stop.walk_m is None else round(stop.walk_m),
    )
