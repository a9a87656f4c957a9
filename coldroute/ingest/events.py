"""Reads a file of timed events, reporting all of its faults together."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from coldroute.errors import ErrorCollector, suggest
from coldroute.ingest import file_limits
from coldroute.ingest.orders.reader import Written, gather_orders, order_columns, rows_of
from coldroute.ingest.orders.row import Row
from coldroute.ingest.tables.headings import Column
from coldroute.ingest.tables.reader import DEFAULT_OPTIONS, Table, TableOptions, read_table
from coldroute.ingest.tables.table_input import TableInput
from coldroute.model.clock import Day, wrap_past_midnight
from coldroute.model.inputs.events import KINDS, ON_THE_ROADS, Event
from coldroute.model.inputs.fleet import Fleet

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
_SPELLINGS = {
    "done": "stop_done delivered served completed",
    "cancel": "cancelled canceled order_cancelled cancel_order",
    "add": "added order_added add_order new_order",
    "breakdown": "broken_down vehicle_breakdown",
    "late": "delay delayed vehicle_late",
    "slow": "slowed slowdown road_slowed",
    "close": "closed closure road_closed",
}
_KIND_OF = {word: kind for kind in KINDS for word in (kind, *_SPELLINGS[kind].split())}
_LEAST_FACTOR = 0.01
_LENGTH_OF_TIME = re.compile(r"duration|until|hours|delay|^end", re.IGNORECASE)


def read_events(
    data: TableInput, fleet: Fleet, day: Day, options: TableOptions = DEFAULT_OPTIONS
) -> list[Event]:
    """Return the events in the order that they are to be applied."""
    of_orders = [replace(c, required=False) for c in order_columns(fleet, options.crs)]
    table = read_table(data, [*_COLUMNS, *of_orders], options, most_rows=file_limits.MOST_STOPS)
    errors, events = ErrorCollector(table.source), []
    added: dict[tuple[float, str], list[Written]] = defaultdict(list)
    for row, others in rows_of(table, day, errors):
        row.require("time", "type")
        clock_s = row.time("time")
        time_s = wrap_past_midnight(clock_s or 0.0, fleet.hours_s)
        kind = row.cell("type", _read_kind)
        if kind == "done" and clock_s is not None and time_s < fleet.hours_s[0]:
            row.refuse(
                f"no stop can be done at {row.texts['time']}, before the first shift starts. "
                "Give the time on the 24-hour clock, and with its date if that is the next day."
            )
        if kind in ON_THE_ROADS and not row.texts.get("duration_min"):
            _refuse_other_durations(row, others)
        if kind == "add":
            group = added[time_s, row.texts.get("id", "")]
            group += [(row, others)] * all(row.texts != other.texts for other, _ in group)
        elif kind:
            event = Event(
                time_s=time_s, kind=kind, line=row.line, event_id=row.texts.get("event_id", "")
            )
            events.append(_with_details(event, row, table, fleet))
    for (time_s, order_id), group in added.items():
        (order,) = gather_orders(group, fleet)
        events.append(
            Event(time_s=time_s, kind="add", order_id=order_id, order=order, line=order.line)
        )
    errors.raise_if_any()
    return sorted(events, key=lambda event: (event.time_s, KINDS.index(event.kind), event.key))


def _refuse_other_durations(row: Row, others: Mapping[str, str]) -> None:
    """Keep an event from lasting all day because its end is under a heading that is not read."""
    cells = {**others, "delay_min": row.texts.get("delay_min", "")}
    for heading, text in cells.items():
        if text.strip() and _LENGTH_OF_TIME.search(heading):
            row.refuse(f"'{heading}' does not say how long roads are affected. Give duration_min.")


def _read_kind(text: str) -> str:
    word = re.sub(r"[\s-]+", "_", text.casefold())
    if word not in _KIND_OF:
        raise ValueError(f"'{text}' is no kind of event. {suggest(word, KINDS)}")
    return _KIND_OF[word]


def _with_details(event: Event, row: Row, table: Table, fleet: Fleet) -> Event:
    if event.kind in ON_THE_ROADS:
        event = replace(_with_roads(event, row, table), minutes=row.minutes("duration_min"))
        return replace(event, factor=_factor(row)) if event.kind == "slow" else event
    if event.kind in ("done", "cancel"):
        if not row.texts.get("id"):
            row.refuse(f"a '{event.kind}' event needs an order_id. Fill it in.")
        return replace(event, order_id=row.texts.get("id", ""))
    row.require("vehicle")
    event = replace(event, vehicle=row.vehicle("vehicle", fleet))
    if (vehicles := fleet.type_of(event.vehicle)) and vehicles.id == event.vehicle:
        row.refuse(f"vehicle '{event.vehicle}' is a type. Name one, as in {event.vehicle}-1.")
    if event.kind == "breakdown":
        return event
    column = next(filter(row.texts.get, ("delay_min", "duration_min")), "delay_min")
    row.require(column)
    return replace(event, minutes=row.minutes(column))


def _factor(row: Row) -> float:
    row.require("factor")
    factor = row.number("factor")
    if factor is not None and not _LEAST_FACTOR <= factor <= 1:
        row.refuse(
            f"factor is {factor:g}. Give the share of their speed that the roads keep, "
            f"from {_LEAST_FACTOR} to 1: 0.5 takes twice as long."
        )
    return factor or 0.0


def _with_roads(event: Event, row: Row, table: Table) -> Event:
    ways = list(_ways_to_name_roads(row))
    if len(ways) != 1:
        row.refuse(
            "name the roads in one way: by way_id; by bbox; by lon, lat and radius_m; "
            "or by from_order and to_order."
        )
        return event
    if ways == ["way_id"]:
        return replace(event, way_ids=row.cell("way_id", _read_way_ids) or ())
    if ways == ["bbox"]:
        return replace(event, box=row.cell("bbox", lambda text: _read_box(text, table)) or ())
    if ways == ["radius_m"]:
        row.require("lon", "lat")
        return replace(event, circle=(*row.position(), row.amount("radius_m")))
    return replace(event, leg=(row.texts.get("from_order", ""), row.texts.get("to_order", "")))


def _ways_to_name_roads(row: Row) -> Iterator[str]:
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
