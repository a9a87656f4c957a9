"""Workbooks. A line is a row of the sheet.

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
from coldroute.ingest.tables.formats.common import (
    MOST_ROWS_ABOVE_HEADER,
    Grid,
    Request,
    choose_sheet,
    header_index,
    to_text,
)

_Rows = Callable[[], Iterable[list[str]]]


def read_xlsx(request: Request) -> Grid:
    """Read the values that Excel last worked out."""
    with _blaming_the_file(request), _opened(request, values=True) as book:
        sheets = {
            sheet.title: partial(_xlsx_rows, request, sheet)
            for sheet in book.worksheets
            if sheet.sheet_state == "visible" or request.sheet
        }
        return _read_sheet(request, sheets)


def read_other_workbook(request: Request) -> Grid:
    """Read .xls, .xlsb or .ods."""

    def rows(name: str) -> Iterator[list[str]]:
        for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False):
            yield [to_text(_at_midnight(value), request.decimal_mark) for value in row]

    with _blaming_the_file(request), request.path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
        sheets = {
            sheet.name: partial(rows, sheet.name)
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible or request.sheet
        }
        return _read_sheet(request, sheets)


def _read_sheet(request: Request, sheets: Mapping[str, _Rows]) -> Grid:
    tops = {
        name: list(islice(filter(any, rows()), MOST_ROWS_ABOVE_HEADER))
        for name, rows in sheets.items()
    }
    name, grid, cell_count = choose_sheet(request, tops, "sheet"), Grid([], []), 0
    for line, cells in enumerate(sheets[name](), start=1):
        if any(map(str.strip, cells)):
            grid.rows.append(cells)
            grid.lines.append(line)
            cell_count += len(cells)
            if len(grid.rows) % 1000 == 0:
                rows = len(grid.rows) - MOST_ROWS_ABOVE_HEADER
                require_rows(request.path, rows, cell_count, request.most_rows)
    header = header_index(request, grid.rows)
    return Grid(grid.rows[header:], grid.lines[header:])


def _xlsx_rows(request: Request, sheet: Any) -> Iterator[list[str]]:
    """Yield every row. A formula that was never worked out stays a formula, and is not lost."""
    sheet.reset_dimensions()  # Some programs state them wrongly.
    with _opened(request, values=False) as book:
        twin = book[sheet.title]
        twin.reset_dimensions()
        for cells, sources in zip(sheet.iter_rows(), twin.iter_rows(values_only=True), strict=True):
            yield [
                to_text(source)
                if cell.value is None and cell.data_type == "n"
                else _shown(cell, request.decimal_mark)
                for cell, source in zip(cells, sources, strict=True)
            ]


def _shown(cell: Any, decimal_mark: str) -> str:
    value = cell.value
    if type(value) is int and re.fullmatch("0+", cell.number_format):
        return f"{value:0{len(cell.number_format)}}"
    is_a_date = isinstance(value, dt.datetime) and value.time() == dt.time()
    if is_a_date and "h" not in cell.number_format.lower():
        return str(value.date())
    return to_text(value, decimal_mark)


def _at_midnight(value: object) -> object:
    """Give a date its time back, as calamine drops one of 00:00."""
    return dt.datetime.combine(value, dt.time()) if type(value) is dt.date else value


@contextmanager
def _opened(request: Request, *, values: bool) -> Iterator[Any]:
    with request.path.open("rb") as file:  # Given a path, openpyxl would judge it by its suffix.
        book = openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)
        with closing(book):
            yield book


@contextmanager
def _blaming_the_file(request: Request) -> Iterator[None]:
    """Turn the many errors of a damaged workbook into one, and hide remarks on its styles."""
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
