"""Reads the orders' `known_at` column: when each one reaches the dispatcher.

The order reader does not know this column, so it is taken from each order's `other_columns`.
"""

import math
from collections.abc import Sequence

from coldroute.errors import ErrorCollector, InputError, Source
from coldroute.ingest.tables.dates import read_datetime, read_time_on_day_s
from coldroute.ingest.tables.heading_words import normalised
from coldroute.ingest.tables.headings import column_argument
from coldroute.model.clock import DAY_S, Day
from coldroute.model.inputs.deliveries import Delivery
from coldroute.model.inputs.fleet import Depot

KNOWN_AT_COLUMN = "known_at"


def read_known_at(
    source: Source,
    orders: Sequence[Delivery],
    depots: Sequence[Depot],
    day: Day,
    heading: str = KNOWN_AT_COLUMN,
) -> dict[str, float]:
    """Return hours since the day began, by order id. An empty cell gives minus infinity."""
    if not orders:
        return {}
    found = [name for name in orders[0].other_columns if normalised(name) == normalised(heading)]
    if len(found) != 1:
        raise InputError(
            f"{source}: there is {'more than one' if found else 'no'} column '{heading}', for when "
            f"each order arrives. Correct the header, or give {column_argument(KNOWN_AT_COLUMN)}."
        )
    errors, hours = ErrorCollector(source), {}
    for order in orders:
        try:
            hours[order.id] = _read_hours(order.other_columns[found[0]].strip(), depots, day)
        except ValueError as error:
            errors.add(order.line, f"{KNOWN_AT_COLUMN} {error}")
    errors.raise_if_any()
    return hours


def _read_hours(text: str, depots: Sequence[Depot], day: Day) -> float:
    """Read one cell. An undated time before opening is on the next day, if a depot is open then."""
    if not text:
        return -math.inf
    dated = [moment for moment in read_datetime(text) if moment and moment.year > 1900]
    try:
        clock_s = read_time_on_day_s(text, day)
    except ValueError:
        if any(day.hours(moment.replace(tzinfo=moment.tzinfo or day.zone)) < 0 for moment in dated):
            return -math.inf
        raise
    opens_s, closes_s = min(d.open_s for d in depots), max(d.close_s for d in depots)
    is_next_morning = not dated and clock_s < opens_s and clock_s + DAY_S <= closes_s
    return day.elapsed(clock_s + DAY_S * is_next_morning)
