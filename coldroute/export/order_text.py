"""Formats an order's windows, goods and value for the map page and the driver sheets."""

import datetime as dt
import tomllib
from collections.abc import Mapping
from zoneinfo import ZoneInfo

from coldroute.model.inputs.deliveries import Delivery, fitted_cells
from coldroute.model.problem.definition import DEMAND, Loads, Product
from coldroute.model.results.run import Run

Window = tuple[dt.datetime | None, dt.datetime | None]


def windows(run: Run, order: Delivery) -> list[Window]:
    """Return the windows in which service may start. An open end is None; no limit gives []."""
    midnight = dt.datetime.combine(run.date, dt.time(), ZoneInfo(run.timezone))

    def local(clock_s: float | None, fold: int) -> dt.datetime | None:
        if clock_s is None:
            return None
        return (midnight + dt.timedelta(seconds=clock_s)).replace(fold=fold)

    return [(local(a, 0), local(b, 1)) for a, b in order.windows_s if (a, b) != (None, None)]


def describe_windows(run: Run, order: Delivery) -> str:
    """Return an order's windows as text."""

    def describe(start: dt.datetime | None, end: dt.datetime | None) -> str:
        if start and end:
            return f"{format_time(run, start)}\N{EN DASH}{format_time(run, end)}"
        return f"from {format_time(run, start)}" if start else f"until {format_time(run, end)}"

    return ", ".join(describe(*window) for window in windows(run, order))


def format_time(run: Run, moment: dt.datetime | None) -> str:
    """Format a local time, with the weekday if that is not the run's."""
    if moment is None:
        return ""
    return f"{moment:%H:%M}" if moment.date() == run.date else f"{moment:%a %H:%M}"


def describe_goods(order: Delivery) -> str:
    """Return what is delivered and what is collected, as text."""
    text = ", ".join(f"{line.product} {format_amount(line.demand)}".strip() for line in order.goods)
    text += f" ({_describe_loads(order.loads)})" if any(order.loads.values()) else ""
    if order.partner_id:
        text = (
            f"{text} from {order.pickup_id}"
            if order.pickup_id
            else f"pick up {text} for {order.drop_off_id}"
        )
    return text + (f"; collect {_describe_loads(order.returns)}" if order.returns else "")


def _describe_loads(loads: Loads) -> str:
    return ", ".join(
        f"{format_amount(load)} {name}".removesuffix(f" {DEMAND}")
        for name, load in loads.items()
        if load
    )


def format_amount(value: float) -> str:
    """Format a quantity without trailing zeros."""
    return f"{round(value, 6):.12g}"


def order_values(run: Run) -> dict[str, float]:
    """Return each order's value at loading, of which freshness is the share that is left."""
    products = tomllib.loads(run.fleet_toml).get("products", {})

    def unit_value(product: str) -> float:
        return float(products.get(product or "default", {}).get("value", Product().value))

    return {
        order.id: sum(line.demand * unit_value(line.product) for line in order.goods)
        * (not order.drop_off_id)
        for order in run.orders.values()
    }


def details(order: Delivery) -> Mapping[str, str]:
    """Return the order's own columns, and how its address was found unless that is certain."""
    match, cells = order.match, dict(order.other_columns)
    for name, cell in fitted_cells(order).items():
        cells[name] = cell if isinstance(cell, str) else format_amount(cell)
    if match is None or match.position is None or (match.kind == "exact" and not match.is_doubtful):
        return cells
    return {**cells, "found as": f"{match.address} ({match.kind})"}
