"""Reads workbooks. A line is a row of the sheet.

openpyxl reads Excel's present format, because it alone gives the error cells, the formulas and the
formats that turn 7 into 007. calamine reads the rest: .xls, .xlsb and .ods.
"""

import datetime as dt
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice
from typing import Any

import openpyxl
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from coldroute.errors import ColdrouteError, InputError
from coldroute.ingest.file_limits import require_rows
from coldroute.ingest.tables.formats.raw_table import (
    MAX_ROWS_ABOVE_HEADER,
    RawTable,
    TableRequest,
    choose_sheet,
    header_index,
    to_text,
)

_RowSource = Callable[[], Iterable[list[str]]]


def read_xlsx(request: TableRequest) -> RawTable:
    """Read .xlsx, with the values that Excel last calculated."""
    with _as_input_errors(request), _open_xlsx(request, values=True) as book:
        sheets = {
            sheet.title: partial(_xlsx_rows, request, sheet)
            for sheet in book.worksheets
            if sheet.sheet_state == "visible" or request.sheet
        }
        return _read_sheet(request, sheets)


def read_other_workbook(request: TableRequest) -> RawTable:
    """Read .xls, .xlsb or .ods."""

    def rows(name: str) -> Iterator[list[str]]:
        for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False):
            yield [to_text(_at_midnight(value), request.decimal_mark) for value in row]

    with _as_input_errors(request), request.path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
        sheets = {
            sheet.name: partial(rows, sheet.name)
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible or request.sheet
        }
        return _read_sheet(request, sheets)


def _read_sheet(request: TableRequest, sheets: Mapping[str, _RowSource]) -> RawTable:
    top_rows = {
        name: list(islice(filter(any, rows()), MAX_ROWS_ABOVE_HEADER))
        for name, rows in sheets.items()
    }
    name, raw, cell_count = choose_sheet(request, top_rows, "sheet"), RawTable([], []), 0
    for line, cells in enumerate(sheets[name](), start=1):
        if any(map(str.strip, cells)):
            raw.rows.append(cells)
            raw.lines.append(line)
            cell_count += len(cells)
            if len(raw.rows) % 1000 == 0:
                rows = len(raw.rows) - MAX_ROWS_ABOVE_HEADER
                require_rows(request.path, rows, cell_count, request.max_rows)
    header = header_index(request, raw.rows)
    return RawTable(raw.rows[header:], raw.lines[header:])


def _xlsx_rows(request: TableRequest, sheet: Any) -> Iterator[list[str]]:
    """Yield every row. A formula that was never calculated gives its own text, not a blank."""
    sheet.reset_dimensions()  # Some programs state them wrongly.
    with _open_xlsx(request, values=False) as book:
        formula_sheet = book[sheet.title]
        formula_sheet.reset_dimensions()
        for cells, formulas in zip(
            sheet.iter_rows(), formula_sheet.iter_rows(values_only=True), strict=True
        ):
            yield [
                to_text(formula)
                if cell.value is None and cell.data_type == "n"
                else _displayed_text(cell, request.decimal_mark)
                for cell, formula in zip(cells, formulas, strict=True)
            ]


def _displayed_text(cell: Any, decimal_mark: str) -> str:
    """Return a cell's text, with the leading zeros or the bare date that its format shows."""
    value = cell.value
    if type(value) is int and re.fullmatch("0+", cell.number_format):
        return f"{value:0{len(cell.number_format)}}"
    is_a_date = isinstance(value, dt.datetime) and value.time() == dt.time()
    if is_a_date and "h" not in cell.number_format.lower():
        return str(value.date())
    return to_text(value, decimal_mark)


def _at_midnight(value: object) -> object:
    """Convert a date to a datetime, as calamine drops a time of 00:00."""
    return dt.datetime.combine(value, dt.time()) if type(value) is dt.date else value


@contextmanager
def _open_xlsx(request: TableRequest, *, values: bool) -> Iterator[Any]:
    with request.path.open("rb") as file:  # Given a path, openpyxl would judge it by its suffix.
        book = openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)
        with closing(book):
            yield book


@contextmanager
def _as_input_errors(request: TableRequest) -> Iterator[None]:
    """Raise any error from a damaged workbook as an InputError, and hide warnings on styles."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            yield
    except (ColdrouteError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{request.path}: cannot be read as a workbook ({error}). "
            "Save it again, without a password."
        ) from None
