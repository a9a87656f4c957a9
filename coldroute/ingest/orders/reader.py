"""Reads an order file, reporting all of its faults together."""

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
    Row,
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
_OF_THE_ORDER = (
    *("lon", "lat", "name", "window_start", "window_end", "windows", "service_min", "skills"),
    *("release_time", "parking_min", "priority", "optional", "pinned_to"),
)
"""The columns on which the lines of an order must agree."""

Written = tuple[Row, dict[str, str]]
"""A row, and its cells that pass through to the outputs."""


def read_orders(
    data: TableInput, fleet: Fleet, options: TableOptions = DEFAULT_OPTIONS, day: Day | None = None
) -> tuple[Delivery, ...]:
    """Return the orders sorted by id, so that the order of the rows changes no plan.

    The `day` is for windows that are written with a date or an offset.
    """
    table = read_table(
        data, order_columns(fleet, options.crs), options, most_rows=file_limits.MOST_STOPS
    )
    for name in fleet.dimensions:
        if name not in table:
            message = "%s: the fleet limits '%s', but no column gives it, so each order takes none."
            _log.warning(message, table.source, name)
    errors = ErrorCollector(table.source)
    orders = gather_orders(rows_of(_without_free_text(table), day, errors), fleet)
    errors.raise_if_any()
    return orders


def order_columns(fleet: Fleet, crs: Crs) -> list[Column]:
    """List the columns that an order may have, with this fleet's load dimensions."""
    loads = [Column(prefix + name) for name in fleet.dimensions for prefix in ("", "returns_")]
    return [BASIC_COLUMNS[0], *position_columns(crs), *BASIC_COLUMNS[1:], *RULE_COLUMNS, *loads]


def rows_of(table: Table, day: Day | None, errors: ErrorCollector) -> Iterator[Written]:
    """Yield each row. The rules' columns are read, and pass through as well."""
    ruled = [table.positions[column.name] for column in RULE_COLUMNS if column.name in table]
    others: dict[str, int] = {}
    for position in sorted([*table.other_positions, *ruled]):
        name = table.headings[position] or f"column_{position + 1}"
        while name in others:
            name += "_"
        others[name] = position
    for line, cells in zip(table.lines, table.rows, strict=True):
        if len(cells) > len(table.headings):
            errors.add(line, "it has more cells than the header. Put text with commas in quotes.")
        else:
            yield Row(table, line, cells, day, errors), {n: cells[i] for n, i in others.items()}


def gather_orders(rows: Iterable[Written], fleet: Fleet) -> tuple[Delivery, ...]:
    """Read rows as orders. Rows share an id only as an order's numbered lines."""
    groups: dict[str, list[Written]] = {}
    for row, others in rows:
        order_id, number = row.texts.get("id", ""), row.texts.get("order_line", "")
        group = groups.setdefault(order_id, [])
        numbers = [(other.texts.get("order_line", ""), other) for other, _ in group]
        twins = [other for own, other in numbers if own == number or not (own and number)]
        if twins and order_id:
            row.refuse(
                f"id '{order_id}' is also on {twins[0].place}. Give each order its own, "
                "or number the lines of one order in a column order_line."
            )
        if twins:
            row.order(fleet, others)  # for its other faults
        else:
            group.append((row, others))
    return tuple(_joined(groups[order_id], fleet) for order_id in sorted(groups))


def _joined(group: list[Written], fleet: Fleet) -> Delivery:
    """Join an order's lines. What is about the whole order may be written on any one of them."""
    if len(group) == 1:
        return group[0][0].order(fleet, group[0][1])
    group.sort(key=lambda written: (len(n := written[0].texts["order_line"]), n))
    for column in _OF_THE_ORDER:
        _share(column, [row for row, _ in group])
    parts = [row.order(fleet, others) for row, others in group]
    texts = {name: dict.fromkeys(p.other_columns[name] for p in parts) for name in group[0][1]}
    return replace(
        parts[0],
        lines=tuple(part.goods[0] for part in parts),
        product="",
        demand=sum(part.demand for part in parts),
        loads=_sum(part.loads for part in parts),
        returns=_sum(part.returns for part in parts),
        other_columns={name: ";".join(filter(None, cells)) for name, cells in texts.items()},
    )


def _share(column: str, rows: Sequence[Row]) -> None:
    filled = [row for row in rows if row.texts.get(column)]
    for row in rows if filled else ():
        if row.texts[column] not in ("", filled[0].texts[column]):
            row.refuse(f"{column} differs from {filled[0].place}, of the same order. Drop one.")
        row.texts[column] = filled[0].texts[column]


def _sum(parts: Iterable[Loads]) -> Loads:
    total: Counter[str] = Counter()
    for part in parts:
        total.update(part)
    return dict(total)


def _without_free_text(table: Table) -> Table:
    """Let a column with a common heading only pass through, if none of its cells is a value."""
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
