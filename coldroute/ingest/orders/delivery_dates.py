"""Compares the orders' delivery dates with the date that is planned."""

import datetime as dt
import logging
from collections import Counter

from coldroute.argument_names import argument
from coldroute.ingest.tables.dates import read_dates
from coldroute.ingest.tables.reader import Table
from coldroute.model.clock import Day

_log = logging.getLogger(__name__)
_MAX_DATES_SHOWN = 5


def warn_of_other_dates(table: Table, day: Day) -> None:
    """Warn of the orders whose `delivery_date` is filled in, and is not the day's."""
    ids, texts = table.cells("id"), table.cells("delivery_date")
    dates = {text: read_dates(text, day.zone) for text in set(texts) - {""}}
    others = [
        (line, order_id, text)
        for line, order_id, text in zip(table.lines, ids, texts, strict=True)
        if text and day.date not in dates[text]
    ]
    if not others:
        return
    by_order = {order_id: _date_or_text(dates[text], text) for _, order_id, text in others}
    counts, total = Counter(by_order.values()), len(set(ids))
    listed = [f"{count:,} for {date}" for date, count in counts.most_common(_MAX_DATES_SHOWN)]
    ((commonest, count),) = counts.most_common(1)
    fix = f"Remove {table.source.places((line for line, *_ in others), 10)} to leave them out."
    if count == total:
        own_date = commonest.isoformat() if isinstance(commonest, dt.date) else None
        fix = f"To plan their own day, give {argument('date', own_date)}."
    _log.warning(
        "%s: by '%s', %s orders are not for %s (%s), but they are planned for it all the same. %s",
        table.source,
        table.heading("delivery_date"),
        f"{len(by_order):,} of {total:,}",
        day.date,
        ", ".join(listed + ["..."] * (len(counts) > len(listed))),
        fix,
    )


def _date_or_text(dates: set[dt.date], text: str) -> dt.date | str:
    return min(dates) if len(dates) == 1 else f"'{text}'"
