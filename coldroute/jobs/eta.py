"""`eta`: predicted durations for a table of trips."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from coldroute.export.atomic_files import require_writable, write_files
from coldroute.export.encoding import to_csv
from coldroute.ingest.observations.trips import read_trips
from coldroute.ingest.tables.reader import Table, TableOptions
from coldroute.ingest.tables.table_input import (
    InMemory,
    TableLike,
    table_input,
)
from coldroute.jobs.common.arguments import PathLike
from coldroute.jobs.common.city import load_city, require_spread
from coldroute.jobs.common.trips import refuse_swapped
from coldroute.model.arrays import Floats, Texts
from coldroute.model.inputs.trips import OFF_THE_MAP
from coldroute.roadnet.matching.snapping import MAX_SNAP_M


@dataclass(frozen=True, kw_only=True)
class EtaReport:
    """A prediction for each row, in order: None for a row that could not be answered."""

    predicted_s: tuple[float | None, ...] = field(repr=False)
    """The seconds for each row."""
    unanswered: Mapping[str, int]
    """The number of rows with no prediction, by reason."""
    mean_absolute_error_s: float | None
    """Against the file's own durations, where it has them."""
    note: str
    """The city's note on its data, such as that it is simulated."""
    _rows: ClassVar[pd.DataFrame | None] = None
    """The trips with their answers, which `eta` sets. It is no field, so `asdict` ignores it."""

    def to_dataframe(self) -> pd.DataFrame:
        """Return the trips' rows, with `predicted_s`, and a `reason` for each that has none.

        A DataFrame or GeoDataFrame keeps its index and its types.
        """
        if self._rows is None:
            return pd.DataFrame({"predicted_s": self.predicted_s}, dtype=float)
        return self._rows.copy()


def eta(
    trips: TableLike,
    *,
    db: PathLike,
    out: PathLike | None = None,
    quantile: float | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    day_first: bool | None = None,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
) -> EtaReport:
    """Predict how long each of some trips takes.

    Args:
        trips: A file, a DataFrame or a list of dicts. A GeoDataFrame's points are the origins.
        db: The city's DuckDB file.
        out: A CSV file for the same rows, plus `predicted_s` and `reason`.
        quantile: Predict the time that this share of such trips stay within, not the typical time.
        columns: The heading of a column that is not recognised, as in `{"lon": "X"}`.
        encoding: The code page of a text file, if it is misjudged.
        day_first: Whether 03/04/2026 is in April. By default the other dates decide.
        decimal_comma: Whether 1,200 means 1.2. By default the coordinates decide.
        sheet: The sheet of a workbook, or the layer of a GeoPackage.

    Returns:
        The predictions. `to_dataframe()` gives them beside the trips' own columns.
    """
    table = table_input(trips, "trips")
    if out is not None:
        inputs = [Path(db), *([table] if isinstance(table, Path) else [])]
        require_writable(Path(out), folder=False, inputs=inputs)
    city = load_city(Path(db))
    spread = (
        None if quantile is None else require_spread(city.spread, city.fit, "quantile", quantile)
    )
    options = TableOptions(columns, encoding, sheet, decimal_comma, day_first)
    file = read_trips(table, city.zone, options, timed=False)
    reasons = file.invalid_causes()
    rows = np.flatnonzero(reasons == "")
    ends = city.snapper.snap_trips(file.trips[rows])
    near = (ends["gap_m"] <= MAX_SNAP_M).all(axis=0)
    reasons[rows[~near]] = OFF_THE_MAP
    refuse_swapped(file, city.snapper, np.isin(reasons, [OFF_THE_MAP, "bad_coordinates"]))

    predicted_s = np.full(len(reasons), np.nan)
    queries = ends[0, near], ends[1, near], file.trips.departure_s[rows[near]]
    paths = city.oracle.route(*queries)
    has_path = np.isfinite(paths.duration_s)
    predicted_s[rows[near][has_path]] = paths.duration_s[has_path]
    reasons[rows[near][~has_path]] = "unreachable"
    if spread and quantile:
        driving_s = predicted_s.copy()
        if len(city.oracle.legal.timed_bans) > 1:  # The time that they add does not vary.
            unbanned_s = city.oracle.route(*queries, timed_bans=False).duration_s
            driving_s[rows[near][has_path]] = unbanned_s[has_path]
        predicted_s += spread.quantile_s(driving_s, quantile) - driving_s
    predicted_s = predicted_s.round(1)
    if out is not None:
        write_files({Path(out): _to_csv(file.table, _answers(predicted_s, reasons, city.note))})
    errors_s = np.abs(predicted_s - file.trips.duration_s)[file.trips.duration_s > 0]
    errors_s = errors_s[~np.isnan(errors_s)]
    if isinstance(table, InMemory):
        frame = pd.DataFrame(table.data) if isinstance(table.data, list) else table.data
        predicted_s, reasons = _for_every_row(len(frame), file.table.lines, predicted_s, reasons)
    else:
        frame = file.to_dataframe(city.zone)
    answers = _answers(predicted_s, reasons, city.note)
    report = EtaReport(
        predicted_s=answers["predicted_s"],
        unanswered=dict(Counter(reasons[reasons != ""]).most_common()),
        mean_absolute_error_s=float(errors_s.mean()) if len(errors_s) else None,
        note=city.note,
    )
    frame = frame.rename(columns={name: f"input_{name}" for name in answers})
    object.__setattr__(report, "_rows", frame.assign(**answers | {"predicted_s": predicted_s}))
    return report


def _for_every_row(
    count: int, lines: list[int], predicted_s: Floats, reasons: Texts
) -> tuple[Floats, Texts]:
    """Put back the empty rows and totals that reading skipped, so that the answers line up."""
    all_s, all_reasons = np.full(count, np.nan), np.full(count, "not_a_trip", object)
    rows = np.array(lines, np.int64) - 1
    all_s[rows], all_reasons[rows] = predicted_s, reasons
    return all_s, all_reasons


def _answers(predicted_s: Floats, reasons: Texts, note: str) -> dict[str, Any]:
    """Return the columns that are added to the trips."""
    seconds = tuple(None if math.isnan(value) else value for value in predicted_s.tolist())
    notes = {"data_note": (note,) * len(seconds)} if note else {}
    return {"predicted_s": seconds, "reason": tuple(reasons), **notes}


def _to_csv(table: Table, added: Mapping[str, tuple[object, ...]]) -> str:
    """Append columns. One of the user's with the same heading is kept, as `input_...`."""
    headings = [f"input_{name}" if name in added else name for name in table.headings]
    width = len(headings)
    rows = (
        [*cells[:width], *new, *cells[width:]]
        for cells, *new in zip(table.rows, *added.values(), strict=True)
    )
    return to_csv([[*headings, *added], *rows])
