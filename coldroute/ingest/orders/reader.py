"""Reads a table of orders, reporting all of its errors together."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from coldroute.errors import ErrorCollector
from coldroute.ingest import file_limits
from coldroute.ingest.crs import Crs
from coldroute.ingest.orders.row import (
    BASIC_COLUMNS,
    RULE_COLUMNS,
    RowReader,
    is_free_text,
)
from coldroute.ingest.places import position_columns
from coldroute.ingest.tables.headings import Column
from coldroute.ingest.tables.reader import DEFAULT_OPTIONS, Table, TableOptions, read_table
from coldroute.ingest.tables.table_input import TableInput
from coldroute.model.clock import Day
from coldroute.model.inputs.deliveries import Delivery
from coldroute.model.inputs.fleet import Fleet
from coldroute.model.problem.definition import Loads

_log = logging.getLogger(__name__)
_ORDER_LEVEL_COLUMNS = (
    *("lon", "lat", "name", "window_start", "window_end", "windows", "service_min", "skills"),
    *("release_time", "parking_min", "priority", "optional", "pinned_to"),
)
"""The columns on which the lines of an order must agree."""

RowWithOtherColumns = tuple[RowReader, dict[str, str]]
"""A row, and its `other_columns`: the cells that are copied to the outputs, by heading."""


def read_orders(
    data: TableInput, fleet: Fleet, options: TableOptions = DEFAULT_OPTIONS, day: Day | None = None
) -> tuple[Delivery, ...]:
    """Return the orders sorted by id, so that the order of the rows changes no plan.

    The `day` is for windows that are written with a date or an offset.
    """
    table = read_table(
        data, order_columns(fleet, options.crs), options, max_rows=file_limits.MAX_STOPS
    )
    for name in fleet.dimensions:
        if name not in table:
            message = "%s: the fleet limits '%s', but no column gives it, so each order takes none."
            _log.warning(message, table.source, name)
    errors = ErrorCollector(table.source)
    orders = orders_from_rows(row_readers(_without_free_text(table), day, errors), fleet)
    errors.raise_if_any()
    return orders


def order_columns(fleet: Fleet, crs: Crs) -> list[Column]:
    """List the columns that an order may have, with this fleet's load dimensions."""
    loads = [Column(prefix + name) for name in fleet.dimensions for prefix in ("", "returns_")]
    return [BASIC_COLUMNS[0], *position_columns(crs), *BASIC_COLUMNS[1:], *RULE_COLUMNS, *loads]


def row_readers(
    table: Table, day: Day | None, errors: ErrorCollector
) -> Iterator[RowWithOtherColumns]:
    """Yield each row with its other columns. The rules' columns are both read and copied."""
    rule_positions = [
        table.positions[column.name] for column in RULE_COLUMNS if column.name in table
    ]
    others: dict[str, int] = {}
    for position in sorted([*table.other_positions, *rule_positions]):
        name = table.headings[position] or f"column_{position + 1}"
        while name in others:
            name += "_"
        others[name] = position
    for line, cells in zip(table.lines, table.rows, strict=True):
        if len(cells) > len(table.headings):
            errors.add(line, "it has more cells than the header. Put text with commas in quotes.")
        else:
            yield (
                RowReader(table, line, cells, day, errors),
                {n: cells[i] for n, i in others.items()},
            )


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
                "or number the lines of one order in a column order_line."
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
    for column in _ORDER_LEVEL_COLUMNS:
        _copy_to_all_lines(column, [row for row, _ in group])
    parts = [row.order(fleet, others) for row, others in group]
    texts = {name: dict.fromkeys(p.other_columns[name] for p in parts) for name in group[0][1]}
    return replace(
        parts[0],
        lines=tuple(part.goods[0] for part in parts),
        product="",
        demand=sum(part.demand for part in parts),
        loads=_sum_loads(part.loads for part in parts),
        returns=_sum_loads(part.returns for part in parts),
        other_columns={name: ";".join(filter(None, cells)) for name, cells in texts.items()},
    )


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


def _without_free_text(table: Table) -> Table:
    """Return the table with any rule's column that holds only remarks as an unknown column."""
    positions = dict(table.positions)
    for column in table.positions:
        texts = set(table.cells(column)) - {""}
        if texts and all(is_free_text(column, text) for text in texts):
            message = (
                "%s: '%s' holds only text such as '%s', so it passes through and sets no rule."
            )
            _log.warning(message, table.source, table.heading(column), min(texts))
            del positions[column]
    return replace(table, positions=positions)
