"""Stores speed readings with their source file and line. Each fit matches them to roads."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from coldroute.model.inputs.speed_readings import Readings
from coldroute.store.database import Connection, one_row
from coldroute.store.trips import last_source

_IDENTITY = "from_node, to_node, weekday, hour, speed_kmh, period"
_ADD_NEW = f"""
    INSERT INTO readings BY NAME
    SELECT ? AS source, * FROM incoming ANTI JOIN readings USING ({_IDENTITY})
    QUALIFY row_number() OVER (PARTITION BY {_IDENTITY} ORDER BY line) = 1
"""


def add_readings(
    db: Connection, name: str, readings: Readings, lines: Sequence[int], periods: Sequence[str]
) -> int:
    """Add the readings that are not stored yet, and return how many those were."""
    if not len(readings):
        return 0
    source = last_source(db) + 1
    db.register("incoming", pd.DataFrame({**vars(readings), "line": lines, "period": periods}))
    (added,) = one_row(db, _ADD_NEW, source)
    db.unregister("incoming")
    if added:
        db.execute("INSERT INTO sources VALUES (?, 'speeds', ?, now())", [source, name])
    return int(added)


def load_readings(db: Connection) -> Readings:
    """Return all the readings, in an order that does not depend on how they were loaded."""
    query = "SELECT from_node, to_node, weekday, hour, speed_kmh FROM readings ORDER BY ALL"
    return Readings(*map(np.asarray, db.execute(query).fetchnumpy().values()))
