"""Standard output for results; standard error for progress, warnings and errors."""

import dataclasses
import datetime as dt
import json
import logging
import re
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from coldroute.progress import Report

# Markup and emoji codes are off, so that users' text stays text.
_out = Console(markup=False, emoji=False, highlight=False)
_err = Console(markup=False, emoji=False, highlight=False, stderr=True)
if not _out.is_terminal:
    _out.width = 200  # A file or a pipe has no edge to wrap at.
_bars: Progress | None = None
_bars_lock = threading.Lock()
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def echo(text: str) -> None:
    """Print to standard output, leaving long lines whole."""
    _out.print(_printable(text), soft_wrap=True)


def echo_stderr(text: str, style: str = "") -> None:
    """Print to standard error, leaving long lines whole."""
    _err.print(_printable(text), style=style, soft_wrap=True)


def show_table(title: str, headings: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Print a table. Numbers go to the right, with two decimals where they have any."""
    cells = [list(row) for row in rows]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        is_number = all(isinstance(row[index], int | float) for row in cells)
        table.add_column(heading, justify="right" if is_number else "left", overflow="fold")
    for row in cells:
        table.add_row(*(f"{c:,.2f}" if isinstance(c, float) else _printable(str(c)) for c in row))
    _out.print(f"\n{title}", style="bold", soft_wrap=True)
    _out.print(table)


def show_json(value: object) -> None:
    """Print a value for a program to read."""
    print(json.dumps(_to_jsonable(value), indent=2))


def _to_jsonable(value: object) -> object:
    """Convert a result to values that JSON can hold."""
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    elif isinstance(value, tuple) and hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {key: _to_jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_to_jsonable(item) for item in value]
    if isinstance(value, dt.date):
        return value.isoformat()
    return str(value) if isinstance(value, Path) else value


@contextmanager
def progress_bar(title: str) -> Iterator[Report]:
    """Show one step as a bar that pulses until it reports a share. A log file gets none."""
    global _bars
    with _bars_lock:  # A bar that opens inside another, on any thread, goes below it.
        if _bars is None:
            columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
            _bars = Progress(*columns, console=_err, transient=True, disable=not _err.is_terminal)
        bars, task = _bars, _bars.add_task(title, total=None)
        bars.start()
    try:
        yield lambda share: bars.update(task, total=1.0, completed=share)
    finally:
        with _bars_lock:
            if len(bars.tasks) == 1:
                _bars = None
                bars.stop()
            bars.remove_task(task)


class LogPrinter(logging.Handler):
    """Prints the library's notices and warnings."""

    def emit(self, record: logging.LogRecord) -> None:
        """Print a record to standard error."""
        if record.levelno >= logging.WARNING:
            echo_stderr(f"Warning: {record.getMessage()}", "yellow")
        else:
            echo_stderr(record.getMessage(), "dim")


def _printable(text: str) -> str:
    return _CONTROL.sub(" ", text)
