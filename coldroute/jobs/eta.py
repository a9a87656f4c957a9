"""`eta`: predicted durations for a table of trips."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from coldroute.export.files import require_writable, to_csv, write_files
from coldroute.ingest.tables import Hints, Table
from coldroute.ingest.trips import read_trips
from coldroute.jobs.city import load_city, require_spread
from coldroute.jobs.paths import PathLike
from coldroute.jobs.trips import refuse_swapped
from coldroute.model.trips import OFF_THE_MAP
from coldroute.roadnet.snapping import FARTHEST_STOP_M


@dataclass(frozen=True, kw_only=True)
class EtaReport:
    """A prediction for each row, in order: None for a row that could not be answered."""

    predicted_s: tuple[float | None, ...] = field(repr=False)
    unanswered: Mapping[str, int]
    mean_absolute_error_s: float | None
    """Against the file's own durations, where it has them."""
    note: str


def eta(
    trips: PathLike,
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
    """Predict each trip's duration. `out` gets the same rows, plus `predicted_s` and `reason`.

    The prediction is the typical time, or with `quantile` the time that such a share stay within.
    """
    if out is not None:
        require_writable(Path(out), folder=False, inputs=[Path(trips), Path(db)])
    city = load_city(Path(db))
    spread = (
        None if quantile is None else require_spread(city.spread, city.fit, "--quantile", quantile)
    )
    hints = Hints(columns, encoding, sheet, decimal_comma, day_first)
    file = read_trips(Path(trips), city.zone, hints, timed=False)
    reasons = file.unanswerable()
    rows = np.flatnonzero(reasons == "")
    ends = city.snapper.snap_trips(file.trips[rows])
    near = (ends["gap_m"] <= FARTHEST_STOP_M).all(axis=0)
    reasons[rows[~near]] = OFF_THE_MAP
    refuse_swapped(file, city.snapper, np.isin(reasons, [OFF_THE_MAP, "bad_coordinates"]))

    predicted_s = np.full(len(reasons), np.nan)
    paths = city.oracle.route(ends[0, near], ends[1, near], file.trips.departure_s[rows[near]])
    predicted_s[rows[near]] = paths.duration_s
    if spread and quantile:
        predicted_s = spread.quantile_s(predicted_s, quantile)
    predicted_s = predicted_s.round(1)
    answers = tuple(None if math.isnan(value) else value for value in predicted_s.tolist())
    if out is not None:
        added = {"predicted_s": answers, "reason": tuple(reasons)}
        added |= {"data_note": (city.note,) * len(answers)} if city.note else {}
        write_files({Path(out): _with_columns(file.table, added)})

    errors_s = np.abs(predicted_s - file.trips.duration_s)[file.trips.duration_s > 0]
    errors_s = errors_s[~np.isnan(errors_s)]
    return EtaReport(
        predicted_s=answers,
        unanswered=dict(Counter(reasons[reasons != ""]).most_common()),
        mean_absolute_error_s=float(errors_s.mean()) if len(errors_s) else None,
        note=city.note,
    )


def _with_columns(table: Table, added: Mapping[str, tuple[object, ...]]) -> str:
    """Append columns. One of the user's with the same heading is kept, as `input_...`."""
    headings = [f"input_{name}" if name in added else name for name in table.headings]
    width = len(headings)
    rows = (
        [*cells[:width], *new, *cells[width:]]
        for cells, *new in zip(table.rows, *added.values(), strict=True)
    )
    return to_csv([[*headings, *added], *rows])
