"""A run's front as a table, and a plan's layers as GeoDataFrames."""

from typing import TYPE_CHECKING

import pandas as pd

from coldroute.errors import InputError, suggest
from coldroute.model.problem.plan import Objectives
from coldroute.model.results.layers import ColumnType, plan_layer
from coldroute.model.results.plan_features import LAYERS
from coldroute.model.results.run import Run, TimedPlan

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_DTYPES = {
    ColumnType.TEXT: "str",
    ColumnType.INTEGER: "Int64",
    ColumnType.REAL: "float64",
    ColumnType.BOOLEAN: "boolean",
}


def front_table(run: Run) -> list[list[object]]:
    """Return a header, and a row for each plan of the front."""
    note = {"data_note": run.note} if run.note else {}
    table: list[list[object]] = [["plan", *Objectives._fields, "vehicles", "unassigned", *note]]
    for plan in run.front:
        costs = (round(value, 6) for value in plan.objectives)
        table.append([plan.number, *costs, len(plan.routes), len(plan.unassigned), *note.values()])
    return table


def front_frame(run: Run) -> pd.DataFrame:
    """Return `front_table` as a DataFrame."""
    header, *rows = front_table(run)
    return pd.DataFrame(rows, columns=pd.Index(header))


def layer_frame(run: Run, plan: TimedPlan, name: str) -> "GeoDataFrame":
    """Return one layer of a plan, with its times in the city's zone."""
    from geopandas import GeoDataFrame  # slow to import, and no command needs it

    if name not in LAYERS:
        raise InputError(f"There is no layer '{name}'. {suggest(str(name), LAYERS)}")
    layer, columns = plan_layer(run, plan, name), {}
    for heading, values in layer.columns.items():
        series, kind = pd.Series(values, dtype=object), layer.kinds[heading]
        columns[heading] = (
            pd.to_datetime(series, utc=True).dt.tz_convert(run.timezone)
            if kind is ColumnType.TIME
            else series.astype(pd.api.types.pandas_dtype(_DTYPES[kind]))
        )
    if "geometry" in columns:  # a column of the user's orders
        columns["order_geometry"] = columns.pop("geometry")
    frame = GeoDataFrame(columns, geometry=layer.shapes, crs="EPSG:4326")
    frame.attrs = dict(layer.about)
    return frame
