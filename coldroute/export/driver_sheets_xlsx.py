"""The driver sheets as a workbook: a worksheet for each vehicle, and one of every step."""

import datetime as dt
import io
import logging
import re
from collections.abc import Iterable, Sequence
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_rowcol_to_cell

from coldroute.export import templates
from coldroute.export.driver_sheets import DriverSheet, SheetValue, build_sheets, steps_table
from coldroute.export.field_names import distinct_names
from coldroute.model.results.run import Run

_log = logging.getLogger(__name__)
_MAX_CELL_LENGTH, _CUT_MARK = 32_767, " [cut]"
_ALL_STEPS, _MAX_NAME_LENGTH = "All steps", 31
_NOT_FOR_DRIVERS = ("vehicle", "demand", "lon", "lat", "data_note")


class _WorksheetWriter:
    """Fills a worksheet from the top. Text is never written as a formula."""

    def __init__(self, book: Workbook, name: str, date: dt.date) -> None:
        self.sheet, self.date = book.add_worksheet(name), date
        self.sheet.set_landscape()
        self.sheet.fit_to_pages(1, 0)
        self._row = 0
        self._widths: dict[int, int] = {}
        self._bold = book.add_format({"bold": True, "font_size": 13})
        self._heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EEF4"})
        self._time = book.add_format({"num_format": "hh:mm", "align": "left"})
        self._later_day = book.add_format({"num_format": "ddd hh:mm", "align": "left"})
        self._number = book.add_format({"align": "left"})
        self._text = book.add_format({"num_format": "@"})

    def line(self, text: str, *, bold: bool = False) -> None:
        self._write_text(0, text, self._bold if bold else None)
        self._row += 1

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[SheetValue]]) -> None:
        self._cells(headings, self._heading)
        for row in rows:
            self._cells(row, self._text)
        self._row += 1
        for column, width in self._widths.items():
            self.sheet.set_column(column, column, min(width, 45) + 2)

    def whole_table(self, headings: Sequence[str], rows: Sequence[Sequence[SheetValue]]) -> None:
        """Fill the worksheet with one table that can be filtered."""
        self.table(headings, rows)
        self.sheet.freeze_panes(1, 0)
        self.sheet.autofilter(0, 0, len(rows), len(headings) - 1)

    def _cells(self, cells: Sequence[SheetValue], text_style: Any) -> None:
        for column, cell in enumerate(cells):
            if isinstance(cell, dt.datetime):
                style = self._time if cell.date() == self.date else self._later_day
                self.sheet.write_datetime(self._row, column, cell.replace(tzinfo=None), style)
            elif isinstance(cell, int | float):
                self.sheet.write_number(self._row, column, cell, self._number)
            elif cell:
                self._write_text(column, cell, text_style)
            width = 8 if isinstance(cell, dt.datetime) else len(str(cell or ""))
            self._widths[column] = max(width, self._widths.get(column, 0))
        self._row += 1

    def _write_text(self, column: int, text: str, style: Any) -> None:
        units = text.encode("utf-16-le")  # Excel counts an emoji as two characters.
        if len(units) > 2 * _MAX_CELL_LENGTH:
            kept = units[: 2 * (_MAX_CELL_LENGTH - len(_CUT_MARK))]
            text = kept.decode("utf-16-le", errors="ignore") + _CUT_MARK
            _log.warning(
                "Worksheet '%s', cell %s: cut to the %d characters that Excel holds. "
                "The csv and html sheets keep it all.",
                *(self.sheet.name, xl_rowcol_to_cell(self._row, column), _MAX_CELL_LENGTH),
            )
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for XML.
            self.sheet.write_rich_string(
                self._row, column, text[0], text[1], text[2:], style or self._text
            )
        else:
            self.sheet.write_string(self._row, column, text, style)


def to_workbook(run: Run, number: int) -> bytes:
    """Return one plan's driver sheets as an XLSX file."""
    sheets, file = build_sheets(run, number), io.BytesIO()
    names = distinct_names((s.vehicle for s in sheets), (_ALL_STEPS, "History"), _worksheet_name)
    with Workbook(file, {"in_memory": True}) as book:
        for sheet, name in zip(sheets, names, strict=True):
            _write_vehicle(_WorksheetWriter(book, name, run.date), run, number, sheet)
        _WorksheetWriter(book, _ALL_STEPS, run.date).whole_table(*steps_table(run, sheets))
    return file.getvalue()


def table_workbook(
    name: str, headings: Sequence[str], rows: Sequence[Sequence[SheetValue]]
) -> bytes:
    """Return an XLSX file with one table that has no times."""
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        _WorksheetWriter(book, name, dt.date.min).whole_table(headings, rows)
    return file.getvalue()


def _worksheet_name(vehicle: str, suffix_length: int) -> str:
    return re.sub(r"[][:*?/\\'\x00-\x1f]", "_", vehicle)[: _MAX_NAME_LENGTH - suffix_length]


def _write_vehicle(writer: _WorksheetWriter, run: Run, number: int, sheet: DriverSheet) -> None:
    writer.line(f"Driver sheet for {sheet.vehicle}: {templates.title(run, number)}", bold=True)
    if run.note:
        writer.line(run.note)
    for change in sheet.changes:
        writer.line(f"Changed: {change.message}")
    writer.line("")
    headings, rows = steps_table(run, [sheet])
    shown = [
        column
        for column, heading in enumerate(headings)
        if heading not in _NOT_FOR_DRIVERS and any(row[column] for row in rows)
    ]
    writer.table([headings[c] for c in shown], ([row[c] for c in shown] for row in rows))
    for trip, steps in sheet.loading.items():
        writer.line(f"Loading order, trip {trip}: the first in is the last out", bold=True)
        writer.table(
            ["load_order", "sequence", "goods", "order_id", "name"],
            ([s.load_order, s.sequence, s.goods, s.order_id, s.name] for s in steps),
        )
