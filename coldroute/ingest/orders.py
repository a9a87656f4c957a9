"""Reads an order file, reporting all of its faults together."""

import re
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from coldroute.errors import Complaints, suggest
from coldroute.ingest import caps
from coldroute.ingest.cells import read_duration_s, without_unit
from coldroute.ingest.dates import read_time_on_s
from coldroute.ingest.places import position_columns
from coldroute.ingest.tables import NO_HINTS, Column, Hints, Table
from coldroute.model.clock import DAY_S, Day
from coldroute.model.deliveries import Delivery

_COLUMNS = [
    Column("id", ("order_id", "order", "order_no", "order_number"), required=True),
    Column("demand", ("quantity", "qty"), required=True),
    Column("name", ("customer", "customer_name")),
    Column("window_start", ("time_window_start", "tw_start", "window_from", "earliest")),
    Column("window_end", ("time_window_end", "tw_end", "window_to", "latest")),
    Column(
        "service_min",
        ("service_minutes", "service_mins", "service_time_min", "service_time_minutes"),
        unitless=("service", "service_time", "service_duration", "duration"),
    ),
    Column("product"),
    Column("skills"),
]
_LONGEST_OVERNIGHT_S = DAY_S / 2
"""An end before the start means the next day only up to this length; beyond, it is a slip."""


def read_orders(
    path: Path, products: Collection[str], hints: Hints = NO_HINTS, day: Day | None = None
) -> tuple[Delivery, ...]:
    """Return the orders sorted by id, so that the order of the rows changes no plan.

    The `day` is for windows that are written with a date or an offset.
    """
    known = [_COLUMNS[0], *position_columns(hints.crs), *_COLUMNS[1:]]
    table = hints.read(path, known, most_rows=caps.MOST_STOPS)
    complaints = Complaints(path)
    others = _other_headings(table)
    deliveries: dict[str, Delivery] = {}
    for line, cells in zip(table.lines, table.rows, strict=True):
        if len(cells) > len(table.headings):
            complaints.add(
                line, "it has more cells than the header. Put text with commas in quotes."
            )
            continue
        row = _Row(table, line, cells, day, complaints)
        delivery = row.read(products, {name: cells[i] for name, i in others.items()})
        first = deliveries.setdefault(delivery.id, delivery)
        if first is not delivery and delivery.id:
            row.refuse(f"id '{delivery.id}' is also on line {first.line}. Give each order its own.")
    complaints.raise_if_any()
    return tuple(deliveries[order_id] for order_id in sorted(deliveries))


def _other_headings(table: Table) -> dict[str, int]:
    """Give each column that only passes through a heading of its own."""
    others: dict[str, int] = {}
    for position in table.other_positions:
        name = table.headings[position] or f"column_{position + 1}"
        while name in others:
            name += "_"
        others[name] = position
    return others


class _Row:
    """One row being read. A bad cell is noted and read as absent, so the rest is still checked."""

    def __init__(
        self, table: Table, line: int, cells: Sequence[str], day: Day | None, complaints: Complaints
    ) -> None:
        self._texts = {name: cells[position].strip() for name, position in table.positions.items()}
        self._line = line
        self._table = table
        self._day = day
        self._complaints = complaints

    def refuse(self, message: str) -> None:
        self._complaints.add(self._line, message)

    def read(self, products: Collection[str], other_columns: dict[str, str]) -> Delivery:
        for column in ("id", "lon", "lat", "demand"):
            if not self._texts[column]:
                self.refuse(f"{column} is empty. Fill it in, or remove the row.")
        lon, lat = self._position()
        window_start_s, window_end_s = self._window()
        skills = map(str.strip, re.split(r"[;,|]", self._texts.get("skills", "")))
        return Delivery(
            id=self._texts["id"],
            lon=lon,
            lat=lat,
            demand=self._amount("demand"),
            line=self._line,
            name=self._texts.get("name", ""),
            window_start_s=window_start_s,
            window_end_s=window_end_s,
            service_min=self._minutes("service_min"),
            product=self._product(products),
            skills=tuple(sorted(set(skills) - {""})),
            other_columns=other_columns,
        )

    def _cell(self, column: str, read: Callable[[str], float]) -> float | None:
        text = self._texts.get(column, "")
        try:
            return read(text) if text else None
        except ValueError as error:
            self.refuse(f"{column} {error}")
            return None

    def _time(self, column: str) -> float | None:
        return self._cell(column, lambda text: read_time_on_s(text, self._day))

    def _minutes(self, column: str) -> float:
        duration_s = read_duration_s(self._texts.get(column, ""))
        return self._amount(column) if duration_s is None else duration_s / 60

    def _amount(self, column: str) -> float:
        amount = self._cell(column, lambda t: self._table.number(without_unit(t, column))) or 0.0
        if amount < 0:
            self.refuse(f"{column} is {amount:g}. Make it 0 or more.")
        return amount

    def _position(self) -> tuple[float, float]:
        lon, lat = (self._cell(axis, self._table.coordinate) for axis in ("lon", "lat"))
        if lon is None or lat is None:
            return 0.0, 0.0
        try:
            return self._table.crs.to_wgs84(lon, lat)
        except ValueError as error:
            self.refuse(str(error))
            return lon, lat

    def _window(self) -> tuple[float | None, float | None]:
        start_s, end_s = self._time("window_start"), self._time("window_end")
        if start_s is None or end_s is None or start_s <= end_s:
            return start_s, end_s
        if not 0 < end_s + DAY_S - start_s <= _LONGEST_OVERNIGHT_S and end_s != 0:
            start, end = self._texts["window_start"], self._texts["window_end"]
            self.refuse(
                f"the window ends at {end}, before it starts at {start}. Exchange the two, "
                f"or write {int(end_s // 3600) + 24}:{int(end_s % 3600 // 60):02} for the next day."
            )
        return start_s, end_s + DAY_S

    def _product(self, products: Collection[str]) -> str:
        text = self._texts.get("product", "")
        if not text or text in products:
            return text
        alike = [name for name in products if name.casefold() == text.casefold()]
        if len(alike) == 1:
            return alike[0]
        hint = f" {suggest(text, products)}" if products else ""
        self.refuse(
            f"product '{text}' is not in the fleet file. Add [products.{text}] there.{hint}"
        )
        return text
