"""Checks a table of trips against a city's roads."""

import numpy as np

from coldroute.errors import InputError
from coldroute.ingest.observations.trips import TripFile
from coldroute.model.arrays import Flags
from coldroute.roadnet.matching.snapping import Snapper


def refuse_swapped(file: TripFile, snapper: Snapper, off: Flags) -> None:
    """Refuse a file in which most rows are off the map only for having lon and lat exchanged."""
    suspects = np.flatnonzero(off & np.isfinite(file.trips.origin).all(axis=1))
    if 2 * len(suspects) > len(off):
        swapped = suspects[snapper.looks_swapped(file.trips.origin[suspects])]
        if 2 * len(swapped) > len(off):
            raise InputError(
                f"{file.table.source.at(file.table.lines[swapped[0]])}: longitude and latitude "
                f"look swapped, here and in {len(swapped) - 1} more rows. Exchange their headings."
            )
