"""Converts `Delivery` values to rows, so that they pass the same validation as a table."""

import datetime as dt
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, cast

import pandas as pd

from coldroute.errors import Argument, InputError
from coldroute.ingest.addresses import JOINED_ADDRESS
from coldroute.ingest.orders.columns import RULE_COLUMNS
from coldroute.ingest.orders.row import is_free_text
from coldroute.ingest.tables.formats.raw_table import to_text
from coldroute.ingest.tables.headings import Headings
from coldroute.ingest.tables.table_input import InMemory, TableInput, TableLike, table_input
from coldroute.model.inputs.address_match import MATCHED_POSITION, position_text
from coldroute.model.inputs.deliveries import Delivery, fitted_cells
from coldroute.model.problem.definition import DEMAND

OrdersLike = TableLike | Mapping[str, Delivery] | Iterable[Delivery]
"""Orders in the public API: a table, a run's `orders`, or some of those."""

_RULE_HEADINGS = Headings(RULE_COLUMNS, {})


def orders_input(value: OrdersLike, name: str = "orders") -> TableInput:
    """Return the table that the argument `name` stands for."""
    items: Any = value.values() if isinstance(value, Mapping) else value
    if isinstance(items, Iterable) and not isinstance(items, str | pd.DataFrame):
        items = list(items)
        if items and all(isinstance(item, Delivery) for item in items):
            _require_matching_lines(items, name)
            rows = [row for order in items for row in _rows(order)]
            source = Argument(name, "order", [row["id"] for row in rows])
            return InMemory(source, rows, is_wgs84=True, is_converted=True)
    return table_input(cast(TableLike, value) if isinstance(value, Mapping) else items, name)


def _require_matching_lines(orders: Iterable[Delivery], name: str) -> None:
    """Refuse an order whose demand was edited without its lines, which are what is planned."""
    for order in orders:
        if order.lines and not math.isclose(order.demand, sum(x.demand for x in order.lines)):
            raise InputError(
                f"{name}, order {order.id}: its demand is not the sum of its lines'. Change both."
            )


def _rows(order: Delivery) -> Iterator[Mapping[str, Any]]:
    """Yield a row for each of the order's lines. The first also has the order-level columns."""
    windows = (f"{_clock_text(start)}-{_clock_text(end)}" for start, end in order.more_windows_s)
    returns = {"returns" if k == DEMAND else f"returns_{k}": v for k, v in order.returns.items()}
    rules = {
        "windows": ";".join(windows),
        "release_time": _clock_text(order.release_s),
        "parking_min": order.parking_min,
        "priority": order.priority or None,
        "optional": order.optional or None,
        "pinned_to": order.pinned_to,
    }
    address = {JOINED_ADDRESS.aliases[0]: order.address}
    if order.match and (order.match.position or (None, None)) == (order.lon, order.lat):
        address[MATCHED_POSITION] = position_text(order.match.position)
    order_level: dict[str, Any] = {
        **{h: text for h, text in order.other_columns.items() if _sets_no_rule(h, text)},
        **{column: value for column, value in rules.items() if value not in (None, "")},
        **fitted_cells(order),
        **returns,
        **address,
        **{name: getattr(order, name) for name in ("name", "lon", "lat", "service_min", "skills")},
        "window_start": _clock_text(order.window_start_s),
        "window_end": _clock_text(order.window_end_s),
    }
    for number, line in enumerate(order.goods, start=1):
        row = {"id": order.id, "product": line.product, "demand": line.demand, **line.loads}
        yield (
            (order_level if number == 1 else {})
            | row
            | ({"order_line": number} if order.lines else {})
        )


def _sets_no_rule(heading: str, text: str) -> bool:
    """Return whether a cell is only copied. A rule's cell is written from the order's field."""
    column = _RULE_HEADINGS.column_of(heading)
    return column is None or is_free_text(column, text)


def _clock_text(clock_s: float | None) -> str:
    return "" if clock_s is None else to_text(dt.timedelta(seconds=clock_s))
