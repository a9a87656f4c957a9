"""Reads one row of a table of orders."""

import re
from collections.abc import Callable, Container, Sequence
from typing import TypeVar

from coldroute.errors import ErrorCollector, suggest
from coldroute.ingest.addresses import address_in
from coldroute.ingest.orders.columns import CLOCK_COLUMNS
from coldroute.ingest.places import has_addresses
from coldroute.ingest.tables.cells import clock_text, read_hms_s, read_number
from coldroute.ingest.tables.clock_formats import read_time_s
from coldroute.ingest.tables.reader import Table
from coldroute.ingest.tables.units import SIZES, own_unit, without_unit
from coldroute.model.clock import DAY_S, Day
from coldroute.model.inputs.deliveries import Delivery, Window
from coldroute.model.inputs.fleet import Fleet
from coldroute.model.problem.definition import DEMAND

_Value = TypeVar("_Value")

_MAX_OVERNIGHT_WINDOW_S = DAY_S / 2
"""An end before the start means the next day only up to this length; beyond, it is an error."""
_PRIORITIES = {"low": -1, "normal": 0, "medium": 0, "high": 1, "urgent": 2}
_YES_NO = dict.fromkeys(("yes", "y", "true", "1", "x"), True)
_YES_NO |= dict.fromkeys(("no", "n", "false", "0"), False)
_WINDOW = re.compile(r"(.+?)\s*(?:[-\N{EN DASH}\N{EM DASH}]|\bto\b)\s*(.+)")


def read_priority(text: str) -> int:
    """Read a whole number or a usual word. The higher one is served first."""
    if text.casefold() in _PRIORITIES:
        return _PRIORITIES[text.casefold()]
    if not re.fullmatch(r"[-+]?\d{1,9}(?:[.,]0+)?", text):
        raise ValueError(f"'{text}' is not a whole number. Write one, or low, normal or high.")
    return int(read_number(text, "," in text))


def read_yes_no(text: str) -> bool:
    """Read yes or no."""
    if (word := text.casefold().removesuffix(".0")) not in _YES_NO:
        raise ValueError(f"'{text}' is neither yes nor no. Write one of them.")
    return _YES_NO[word]


def is_free_text(column: str, text: str) -> bool:
    """Return whether a cell under `priority`, `optional` or `returns` is a remark, not a value."""
    readers: dict[str, Callable[[str], object]] = {
        "priority": read_priority,
        "optional": read_yes_no,
        "returns": lambda cell: read_number(re.sub("[.,;]", "", cell), decimal_comma=False),
    }
    try:
        if text and column in readers:
            readers[column](text)
    except ValueError:
        return True
    return False


class RowReader:
    """Parses one row. A bad cell is recorded as an error and read as empty, to check the rest."""

    def __init__(
        self,
        table: Table,
        line: int,
        cells: Sequence[str],
        day: Day | None,
        errors: ErrorCollector,
        clock_format: str | None,
    ) -> None:
        self.texts = table.defaults | {
            name: cells[i].strip() for name, i in table.positions.items()
        }
        self.line = line
        self._table = table
        self._day = day
        self._clock_format = clock_format
        self._errors = errors

    @property
    def place(self) -> str:
        """Its line or row, as a message names it."""
        return self._table.source.place(self.line)

    @property
    def address(self) -> str:
        """Its address, or "" if it has none."""
        return address_in(self._table, self.texts)

    def add_error(self, message: str) -> None:
        """Record an error on this row."""
        self._errors.add(self.line, message)

    def require(self, *columns: str) -> None:
        """Record an error for each of these columns that is empty."""
        for column in columns:
            if not self.texts.get(column):
                self.add_error(f"{column} is empty. Fill it in, or remove the row.")

    def order(self, fleet: Fleet, other_columns: dict[str, str]) -> Delivery:
        """Read the row as an order of one line."""
        self.require("id")
        lon, lat = self.position() or (None, None)
        self.require("demand")
        (window_start_s, window_end_s), *more_windows_s = self._windows()
        skills = map(str.strip, re.split(r"[;,|]", self.texts.get("skills", "")))
        returned = {DEMAND: "returns"} | {name: f"returns_{name}" for name in fleet.dimensions}
        return Delivery(
            id=self.texts.get("id", ""),
            lon=lon,
            lat=lat,
            demand=self.amount("demand"),
            line=self.line,
            name=self.texts.get("name", ""),
            window_start_s=window_start_s,
            window_end_s=window_end_s,
            service_min=self.minutes("service_min") or 0.0,
            product=self._product(fleet),
            skills=tuple(sorted(set(skills) - {""})),
            other_columns=other_columns,
            loads={name: self.amount(name) for name in fleet.dimensions},
            returns={name: load for name, cell in returned.items() if (load := self.amount(cell))},
            more_windows_s=tuple((start or 0.0, end or 0.0) for start, end in more_windows_s),
            release_s=self.time("release_time"),
            parking_min=self.minutes("parking_min"),
            priority=self.cell("priority", read_priority) or 0,
            optional=self.cell("optional", read_yes_no) or False,
            pinned_to=self.vehicle("pinned_to", fleet),
            address=self.address,
            pickup_id=self.texts.get("pickup_id", ""),
            stock_at=self.depots("stock_at", fleet),
            unassigned_cost=self.number("unassigned_cost"),
            cost_per_min_late=self.number("cost_per_min_late"),
            max_late_min=self.minutes("max_late_min"),
        )

    def cell(self, column: str, read: Callable[[str], _Value]) -> _Value | None:
        """Parse a cell with `read`. Return None if it is empty or invalid."""
        text = self.texts.get(column, "")
        try:
            return read(text) if text else None
        except ValueError as error:
            self.add_error(f"{column} {error}")
            return None

    def time(self, column: str) -> float | None:
        """Read a time of day, as seconds from 00:00."""
        clock_format = self._clock_format if column in CLOCK_COLUMNS else None
        return self.cell(column, lambda text: read_time_s(text, clock_format, self._day))

    def minutes(self, column: str) -> float | None:
        """Read a duration in minutes, written as a number or as H:MM:SS."""
        if not self.texts.get(column):
            return None
        duration_s = read_hms_s(self.texts[column])
        return self.amount(column) if duration_s is None else duration_s / 60

    def number(self, column: str) -> float | None:
        """Read a number, which may have its unit after it, and convert it to the column's unit."""
        given, wanted = self._table.unit(column), own_unit(column)
        number = self.cell(column, lambda text: self._table.number(without_unit(text, given)))
        if number and given and wanted and given != wanted:
            return number * SIZES[given] / SIZES[wanted]
        return number

    def amount(self, column: str) -> float:
        """Read a number that is 0 or more. An empty cell is 0."""
        amount = self.number(column) or 0.0
        if amount < 0:
            self.add_error(f"{column} is {amount:g}. Make it 0 or more.")
        return amount

    def position(self) -> tuple[float, float] | None:
        """Read `lon` and `lat` into WGS 84. Return None if they are left to the address."""
        lon, lat = (self.cell(axis, self._table.coordinate) for axis in ("lon", "lat"))
        is_empty = not (self.texts.get("lon") or self.texts.get("lat"))
        if (is_empty and has_addresses(self._table)) or (lon == lat == 0 and self.address):
            return None
        self.require("lon", "lat")
        if lon is None or lat is None:
            return 0.0, 0.0
        try:
            return self._table.crs.to_wgs84(lon, lat)
        except ValueError as error:
            self.add_error(str(error))
            return lon, lat

    def vehicle(self, column: str, fleet: Fleet) -> str:
        """Read the name of a vehicle or of a type."""
        text = self.texts.get(column, "")
        if not text or fleet.type_of(text):
            return text
        names = [name for entry in fleet.vehicles for name in (entry.id, *entry.names)]
        if matches := [name for name in names if name.casefold() == text.casefold()]:
            return matches[0]
        known = ", ".join(
            f"{v.id}-1" if v.count == 1 else f"{v.id}-1 to {v.id}-{v.count}"
            for v in fleet.vehicles
            if v.count
        )
        self.add_error(f"{column} '{text}' is not in the fleet, which has {known}. Correct it.")
        return ""

    def depots(self, column: str, fleet: Fleet) -> tuple[str, ...]:
        """Read a list of depots' ids, in any case."""
        ids, text = [depot.id for depot in fleet.depots], self.texts.get(column, "")
        spellings = {name.casefold(): name for name in ids} | {name: name for name in ids}
        found = set()
        for name in (
            [text] if text in ids else filter(None, map(str.strip, re.split("[;,|]", text)))
        ):
            if depot := spellings.get(name) or spellings.get(name.casefold()):
                found.add(depot)
            else:
                self.add_error(f"{column} '{name}' is no depot of the fleet. {suggest(name, ids)}")
        return tuple(sorted(found))

    def other_order(self, column: str, ids: Container[str]) -> None:
        """Record an error unless a cell is empty, or the id of another order."""
        text = self.texts.get(column, "")
        if text and (text not in ids or text == self.texts.get("id")):
            self.add_error(f"{column} '{text}' is not the id of another row.")

    def _windows(self) -> list[Window]:
        first = self._window(self.time("window_start"), self.time("window_end"))
        more = self.cell("windows", self._listed_windows) or []
        return [first, *more] if first != (None, None) or not more else more

    def _listed_windows(self, text: str) -> list[Window]:
        windows = []
        for part in filter(None, map(str.strip, re.split(r"[;,|\n]", text))):
            if not (match := _WINDOW.fullmatch(part)):
                raise ValueError(f"'{part}' is no window. Write 08:00-10:00; 14:00-16:00.")
            windows.append(
                self._window(
                    *(read_time_s(t, self._clock_format, self._day) for t in match.groups())
                )
            )
        return windows

    def _window(self, start_s: float | None, end_s: float | None) -> Window:
        if start_s is None or end_s is None or start_s <= end_s:
            return start_s, end_s
        if not 0 < end_s + DAY_S - start_s <= _MAX_OVERNIGHT_WINDOW_S and end_s != 0:
            self.add_error(
                f"the window ends at {clock_text(end_s)}, before it starts at "
                f"{clock_text(start_s)}. "
                f"Exchange the two, or write {clock_text(end_s + DAY_S)} for the next day."
            )
        return start_s, end_s + DAY_S

    def _product(self, fleet: Fleet) -> str:
        text, products = self.texts.get("product", ""), fleet.products
        if not text or text in products:
            return text
        matches = [name for name in products if name.casefold() == text.casefold()]
        if len(matches) == 1:
            return matches[0]
        hint = f" {suggest(text, products)}" if products else ""
        self.add_error(
            f"product '{text}' is not in the fleet file. Add [products.{text}] there.{hint}"
        )
        return text
