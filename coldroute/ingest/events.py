"""Reads a table of timed events, reporting all of its errors together."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from coldroute.errors import ErrorCollector, suggest
from coldroute.ingest import file_limits
from coldroute.ingest.addresses import with_one_address
from coldroute.ingest.orders.columns import order_columns
from coldroute.ingest.orders.fitting_columns import without_misfits
from coldroute.ingest.orders.reader import (
    RowWithOtherColumns,
    orders_from_rows,
    row_readers,
)
from coldroute.ingest.orders.row import RowReader
from coldroute.ingest.tables.columns import Column
from coldroute.ingest.tables.reader import DEFAULT_OPTIONS, Table, TableOptions, read_table
from coldroute.ingest.tables.table_input import TableInput
from coldroute.model.clock import Day, wrap_past_midnight
from coldroute.model.inputs.events import KINDS, ON_THE_ROADS, Event
from coldroute.model.inputs.fleet import Fleet

_log = logging.getLogger(__name__)
_COLUMNS = [
    Column("time", ("at", "timestamp", "event_time"), required=True),
    Column("type", ("event", "kind", "event_type"), required=True),
    Column("event_id"),
    Column("vehicle", ("vehicle_id", "van")),
    Column("delay_min", ("late_min", "minutes"), unitless=("delay",)),
    Column("duration_min", ("for_min",), unitless=("duration",)),
    Column("factor", ("speed_factor",)),
    Column("way_id", ("way", "way_ids", "osm_way_id")),
    Column("bbox", ("area",)),
    Column("radius_m", unitless=("radius",)),
    Column("from_order"),
    Column("to_order"),
]
_SYNONYMS = {
    "done": ("stop_done", "delivered", "served", "completed"),
    "cancel": ("cancelled", "canceled", "order_cancelled", "cancel_order"),
    "add": ("added", "order_added", "add_order", "new_order"),
    "breakdown": ("broken_down", "vehicle_breakdown"),
    "late": ("delay", "delayed", "vehicle_late"),
    "slow": ("slowed", "slowdown", "road_slowed"),
    "close": ("closed", "closure", "road_closed"),
}
_KIND_OF = {word: kind for kind in KINDS for word in (kind, *_SYNONYMS[kind])}
_MIN_SPEED_FACTOR = 0.01
_DURATION_HEADING = re.compile(r"duration|until|hours|delay|^end", re.IGNORECASE)
_COMMENT = re.compile(r"(?:#+|//)(?:\s+[^\d\s]|\s*(?:\d\d?:\d\d|\d{4}-\d\d-\d\d))")
"""A mark before words or before a time, unlike the order #1001 or a spreadsheet's #N/A."""


def read_events(
    data: TableInput, fleet: Fleet, day: Day, options: TableOptions = DEFAULT_OPTIONS
) -> list[Event]:
    """Return the events in the order that they are to be applied."""
    optional_order_columns = [replace(c, required=False) for c in order_columns(fleet, options.crs)]
    table = read_table(
        data, [*_COLUMNS, *optional_order_columns], options, max_rows=file_limits.MAX_STOPS
    )
    table = with_one_address(without_misfits(table, fleet))
    errors, events = ErrorCollector(table.source), []
    added: dict[tuple[float, str], list[RowWithOtherColumns]] = defaultdict(list)
    for row, others in row_readers(_without_comments(table), day, errors):
        row.require("time", "type")
        clock_s = row.time("time")
        time_s = wrap_past_midnight(clock_s or 0.0, fleet.hours_s)
        kind = row.cell("type", _read_kind)
        if kind == "done" and clock_s is not None and time_s < fleet.hours_s[0]:
            row.add_error(
                f"no stop can be done at {row.texts['time']}, before the first shift starts. "
                "Give the time on the 24-hour clock, and with its date if that is the next day."
            )
        if kind in ON_THE_ROADS and not row.texts.get("duration_min"):
            _report_unread_durations(row, others)
        if kind == "add":
            group = added[time_s, row.texts.get("id", "")]
            if all(row.texts != other.texts for other, _ in group):  # A repeated row counts once.
                group.append((row, others))
        elif kind:
            event = Event(
                time_s=time_s, kind=kind, line=row.line, event_id=row.texts.get("event_id", "")
            )
            events.append(_with_details(event, row, table, fleet))
    for (time_s, order_id), group in added.items():
        (order,) = orders_from_rows(group, fleet)
        events.append(
            Event(time_s=time_s, kind="add", order_id=order_id, order=order, line=order.line)
        )
    errors.raise_if_any()
    return sorted(events, key=lambda event: (event.time_s, KINDS.index(event.kind), event.key))


def _without_comments(table: Table) -> Table:
    rows = dict(zip(table.lines, table.rows, strict=True))
    kept = {line: cells for line, cells in rows.items() if not _is_comment(cells)}
    if comments := rows.keys() - kept.keys():
        _log.info("%s, %s: comments are skipped.", table.source, table.source.places(comments))
    return replace(table, rows=[*kept.values()], lines=[*kept])


def _is_comment(cells: Sequence[str]) -> bool:
    first, *rest = map(str.strip, cells)
    return bool(_COMMENT.match(first)) or (first.startswith(("#", "//")) and not any(rest))


def _report_unread_durations(row: RowReader, others: Mapping[str, str]) -> None:
    """Report a duration under a heading that is not read, or the event would last all day."""
    cells = {**others, "delay_min": row.texts.get("delay_min", "")}
    for heading, text in cells.items():
        if text.strip() and _DURATION_HEADING.search(heading):
            row.add_error(
                f"'{heading}' does not say how long roads are affected. Give duration_min."
            )


def _read_kind(text: str) -> str:
    word = re.sub(r"[\s-]+", "_", text.casefold())
    if word not in _KIND_OF:
        raise ValueError(f"'{text}' is no kind of event. {suggest(word, KINDS)}")
    return _KIND_OF[word]


def _with_details(event: Event, row: RowReader, table: Table, fleet: Fleet) -> Event:
    """Return the event with the fields that its kind needs, read from the row."""
    if event.kind in ON_THE_ROADS:
        event = replace(_with_roads(event, row, table), minutes=row.minutes("duration_min"))
        return replace(event, factor=_read_speed_factor(row)) if event.kind == "slow" else event
    if event.kind in ("done", "cancel"):
        if not row.texts.get("id"):
            row.add_error(f"a '{event.kind}' event needs an order_id. Fill it in.")
        return replace(event, order_id=row.texts.get("id", ""))
    row.require("vehicle")
    event = replace(event, vehicle=row.vehicle("vehicle", fleet))
    if (vehicle_type := fleet.type_of(event.vehicle)) and vehicle_type.id == event.vehicle:
        row.add_error(f"vehicle '{event.vehicle}' is a type. Name one, as in {event.vehicle}-1.")
    if event.kind == "breakdown":
        return event
    column = next(filter(row.texts.get, ("delay_min", "duration_min")), "delay_min")
    row.require(column)
    return replace(event, minutes=row.minutes(column))


def _read_speed_factor(row: RowReader) -> float:
    row.require("factor")
    factor = row.number("factor")
    if factor is not None and not _MIN_SPEED_FACTOR <= factor <= 1:
        row.add_error(
            f"factor is {factor:g}. Give the share of their speed that the roads keep, "
            f"from {_MIN_SPEED_FACTOR} to 1: 0.5 takes twice as long."
        )
    return factor or 0.0


def _with_roads(event: Event, row: RowReader, table: Table) -> Event:
    """Return the event with the roads that it affects."""
    selectors = list(_road_selectors(row))
    if len(selectors) != 1:
        row.add_error(
            "name the roads in one way: by way_id; by bbox; by radius_m with lon and lat or an "
            "address; "
            "or by from_order and to_order."
        )
        return event
    if selectors == ["way_id"]:
        return replace(event, way_ids=row.cell("way_id", _read_way_ids) or ())
    if selectors == ["bbox"]:
        return replace(event, box=row.cell("bbox", lambda text: _read_box(text, table)) or ())
    if selectors == ["radius_m"]:
        centre = row.position()
        if not (centre or row.address):
            row.add_error("a radius_m needs its centre. Give lon and lat, or an address.")
        circle = *(centre or (0.0, 0.0)), row.amount("radius_m")
        return replace(event, circle=circle, address="" if centre else row.address)
    return replace(event, leg=(row.texts.get("from_order", ""), row.texts.get("to_order", "")))


def _road_selectors(row: RowReader) -> Iterator[str]:
    """Yield each of the four forms in which the row selects roads."""
    yield from (column for column in ("way_id", "bbox", "radius_m") if row.texts.get(column))
    if row.texts.get("from_order") or row.texts.get("to_order"):
        yield "leg"


def _read_way_ids(text: str) -> tuple[int, ...]:
    parts = [part.removesuffix(".0") for part in re.split(r"[;,|\s]+", text) if part]
    if not all(re.fullmatch(r"-?\d{1,18}", part) for part in parts):
        raise ValueError(f"'{text}' is not a list of OSM way ids. Write it as 4210;4211.")
    return tuple(sorted(set(map(int, parts))))


def _read_box(text: str, table: Table) -> tuple[float, ...]:
    parts = re.split(r"[;\s]+" if ";" in text else r"[,\s]+", text.strip("[]() "))
    if len(parts) == 4:
        west, south, east, north = map(table.coordinate, parts)
        if west < east and south < north:
            return *table.crs.to_wgs84(west, south), *table.crs.to_wgs84(east, north)
    raise ValueError(f"'{text}' is not a box. Write west;south;east;north.")
