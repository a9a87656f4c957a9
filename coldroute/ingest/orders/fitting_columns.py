"""Lets a rule's column pass through like an unknown one, if its cells are something else."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace

from coldroute.errors import ErrorCollector
from coldroute.ingest.orders.columns import FITTED_COLUMNS
from coldroute.ingest.orders.row import RowReader, is_free_text
from coldroute.ingest.tables.reader import Table
from coldroute.model.inputs.fleet import Fleet

_log = logging.getLogger(__name__)


def without_free_text(table: Table) -> Table:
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


def without_misfits(table: Table, fleet: Fleet) -> Table:
    """Return the table with each of FITTED_COLUMNS as an unknown one, unless all its cells fit."""
    positions = dict(table.positions)
    for column in (each.name for each in FITTED_COLUMNS if each.name in table):
        if misfit := next(_misfits(table, column, fleet), None):
            _log.warning(
                "%s So '%s' passes through and sets no rule.", misfit, table.heading(column)
            )
            del positions[column]
        elif not any(table.cells(column)):
            del positions[column]
    return replace(table, positions=positions)


def _misfits(table: Table, column: str, fleet: Fleet) -> Iterator[str]:
    """Yield a message for each cell that a column's rule cannot take."""
    ids, first_cells = table.cells("id"), dict[str, str]()
    known = set(ids)
    readers: dict[str, Callable[[RowReader], object]] = {
        "pickup_id": lambda row: row.other_order(column, known),
        "stock_at": lambda row: row.depots(column, fleet),
        "max_late_min": lambda row: row.minutes(column),
    }
    for line, cells, order_id, text in zip(
        table.lines, table.rows, ids, table.cells(column), strict=True
    ):
        errors = ErrorCollector(table.source)
        row = RowReader(table, line, cells, None, errors, None)
        readers.get(column, lambda row: row.amount(column))(row)
        if text and order_id and first_cells.setdefault(order_id, text) != text:
            row.add_error(f"{column} differs between the lines of order '{order_id}'.")
        yield from errors.messages()
