"""Reads a table of orders, reporting all of its errors together."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from coldroute.errors import ErrorCollector
from coldroute.ingest import file_limits
from coldroute.ingest.addresses import with_one_address
from coldroute.ingest.orders.columns import (
    CLOCK_COLUMNS,
    DELIVERY_DATE,
    FITTED_COLUMNS,
    RULE_COLUMNS,
    order_columns,
)
from coldroute.ingest.orders.delivery_dates import warn_of_other_dates
from coldroute.ingest.orders.fitting_columns import without_free_text, without_misfits
from coldroute.ingest.orders.row import RowReader
from coldroute.ingest.orders.window_guesses import report_misread_windows, revise_window_guesses
from coldroute.ingest.places import GivenPlace
from coldroute.ingest.tables.clock_formats import (
    CLOCK_FORMATS,
    choose_clock_format,
    holds_only_numbers,
)
from coldroute.ingest.tables.guesses import read_with_guesses
from coldroute.ingest.tables.headings import column_argument
from coldroute.ingest.tables.reader import DEFAULT_OPTIONS, Table, TableOptions, load_table
from coldroute.ingest.tables.table_input import TableInput, is_converted
from coldroute.ingest.tables.units import own_unit
from coldroute.model.clock import Day
from coldroute.model.inputs.address_match import MATCHED_POSITION
from coldroute.model.inputs.deliveries import Delivery
from coldroute.model.inputs.fleet import Fleet
from coldroute.model.problem.definition import Loads

_log = logging.getLogger(__name__)
_ORDER_LEVEL_COLUMNS = (
    *("lon", "lat", "name", "window_start", "window_end", "windows", "service_min", "skills"),
    *("release_time", "parking_min", "priority", "optional", "pinned_to"),
    *(column.name for column in FITTED_COLUMNS),
)
"""The columns on which the lines of an order must agree."""

RowWithOtherColumns = tuple[RowReader, dict[str, str]]
"""A row, and its `other_columns`: the cells that are copied to the outputs, by heading."""


def read_orders(
    data: TableInput, fleet: Fleet, options: TableOptions = DEFAULT_OPTIONS, day: Day | None = None
) -> tuple[Delivery, ...]:
    """Return the orders sorted by id, so that the order of the rows changes no plan.

    The `day` is for windows that are written with a date or an offset, and for delivery dates.
    """
    columns = [*order_columns(fleet, options.crs, is_converted=is_converted(data)), DELIVERY_DATE]
    table = load_table(data, columns, options, max_rows=file_limits.MAX_STOPS)
    table = with_one_address(without_misfits(without_free_text(table), fleet))
    read = partial(_read_rows, fleet=fleet, day=day)
    if is_converted(data):
        orders = read(table)
    else:
        table, orders = read_with_guesses(revise_window_guesses(table), read)
        if options.lists_columns:
            _log.info("%s: read %s.", table.source, _list_columns(table, day))
    if "demand" not in table and orders:
        message = "%s: no column gives a demand, so each order is one unit. If one does, give %s."
        _log.warning(message, table.source, column_argument("demand"))
    for name in fleet.dimensions:
        if name not in table:
            message = "%s: the fleet limits '%s', but no column gives it, so each order takes none."
            _log.warning(message, table.source, name)
    if day is not None:
        warn_of_other_dates(table, day)
    return orders


def _read_rows(table: Table, fleet: Fleet, day: Day | None) -> tuple[Delivery, ...]:
    errors = ErrorCollector(table.source)
    orders = orders_from_rows(row_readers(table, day, errors), fleet)
    report_misread_windows(table, orders, day, errors)
    errors.raise_if_any()
    return orders


def _list_columns(table: Table, day: Day | None) -> str:
    """List the columns that are read, with the heading and the unit where those are others."""
    clock_format, parts = choose_clock_format(table, CLOCK_COLUMNS, day), []
    for name in sorted(table.positions, key=table.positions.__getitem__):
        part = name if table.heading(name) == name else f"'{table.heading(name)}' as {name}"
        if clock_format and name in CLOCK_COLUMNS and holds_only_numbers(table, name):
            part += f" ({CLOCK_FORMATS[clock_format]})"
        elif table.unit(name) != own_unit(name):
            part += f" (from {table.unit(name)})"
        parts.append(part)
    return ", ".join(parts)


def row_readers(
    table: Table, day: Day | None, errors: ErrorCollector
) -> Iterator[RowWithOtherColumns]:
    """Yield each row with its other columns. Rules, addresses and guesses are read and copied."""
    copied = {*table.guesses, *(column.name for column in (*RULE_COLUMNS, DELIVERY_DATE))}
    copied |= {column.name for column in table.known.columns if column.is_text}
    copied_positions = [position for name, position in table.positions.items() if name in copied]
    clock_format = choose_clock_format(table, CLOCK_COLUMNS, day)
    pickups, others = set(table.cells("pickup_id")) - {""}, dict[str, int]()
    for position in sorted([*table.other_positions, *copied_positions]):
        name = table.headings[position] or f"column_{position + 1}"
        while name in others:
            name += "_"
        others[name] = position
    for line, cells in zip(table.lines, table.rows, strict=True):
        if len(cells) > len(table.headings):
            errors.add(line, "it has more cells than the header. Put text with commas in quotes.")
        else:
            row = RowReader(table, line, cells, day, errors, clock_format)
            if row.texts.get("id") in pickups:  # Its deliveries say what it collects.
                row.texts["demand"] = ("demand" in table and row.texts["demand"]) or "0"
            yield row, {n: cells[i] for n, i in others.items()}


def orders_from_rows(rows: Iterable[RowWithOtherColumns], fleet: Fleet) -> tuple[Delivery, ...]:
    """Return the rows' orders, sorted by id. Only an order's numbered lines may share an id."""
    groups: dict[str, list[RowWithOtherColumns]] = {}
    for row, others in rows:
        order_id, number = row.texts.get("id", ""), row.texts.get("order_line", "")
        group = groups.setdefault(order_id, [])
        numbers = [(other.texts.get("order_line", ""), other) for other, _ in group]
        duplicates = [other for own, other in numbers if own == number or not (own and number)]
        if duplicates and order_id:
            row.add_error(
                f"id '{order_id}' is also on {duplicates[0].place}. Give each order its own, "
                "or number the lines of one order in a column order_line. "
                "Any column that tells them "
                f"apart will do, with {column_argument('order_line')}."
            )
        if duplicates:
            row.order(fleet, others)  # to report its other errors
        else:
            group.append((row, others))
    return tuple(_merge_lines(groups[order_id], fleet) for order_id in sorted(groups))


def _merge_lines(group: list[RowWithOtherColumns], fleet: Fleet) -> Delivery:
    """Merge an order's lines. An order-level column may be filled in on any one of them."""
    if len(group) == 1:
        row, others = group[0]
        return row.order(fleet, others)
    group.sort(key=_order_line_key)
    _prefer_corrected_lines(group)
    for column in _ORDER_LEVEL_COLUMNS:
        _copy_to_all_lines(column, [row for row, _ in group])
    parts = [row.order(fleet, others) for row, others in group]
    addresses = [part for part in parts if part.address]
    for (row, _), part in zip(group, parts, strict=True):
        if part.lon is None and part.address and part.address != addresses[0].address:
            row.add_error("its address differs from another line's of the same order. Drop one.")
    texts = {name: dict.fromkeys(p.other_columns[name] for p in parts) for name in group[0][1]}
    return replace(
        parts[0],
        lines=tuple(part.goods[0] for part in parts),
        address=addresses[0].address if addresses else "",
        product="",
        demand=sum(part.demand for part in parts),
        loads=_sum_loads(part.loads for part in parts),
        returns=_sum_loads(part.returns for part in parts),
        other_columns={name: ";".join(filter(None, cells)) for name, cells in texts.items()},
    )


def _prefer_corrected_lines(group: list[RowWithOtherColumns]) -> None:
    """If a planner moved some of an order's geocoded lines, clear the positions of the others."""
    if MATCHED_POSITION not in group[0][1]:
        return
    places = [
        GivenPlace(row.line, "", row.position(), cells[MATCHED_POSITION]) for row, cells in group
    ]
    if any(place.position and not place.is_as_matched for place in places):
        for (row, _), place in zip(group, places, strict=True):
            if place.is_as_matched:
                row.texts |= {"lon": "", "lat": ""}


def _order_line_key(entry: RowWithOtherColumns) -> tuple[int, str]:
    """Sort shorter texts first, so that line 10 comes after line 9."""
    number = entry[0].texts["order_line"]
    return len(number), number


def _copy_to_all_lines(column: str, rows: Sequence[RowReader]) -> None:
    """Copy a column's value to all of an order's lines, and report lines that disagree."""
    filled = [row for row in rows if row.texts.get(column)]
    if not filled:
        return
    for row in rows:
        if row.texts[column] not in ("", filled[0].texts[column]):
            row.add_error(f"{column} differs from {filled[0].place}, of the same order. Drop one.")
        row.texts[column] = filled[0].texts[column]


def _sum_loads(parts: Iterable[Loads]) -> Loads:
    total: Counter[str] = Counter()
    for part in parts:
        total.update(part)
    return dict(total)
