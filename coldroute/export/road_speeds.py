"""The roads with their speeds in one hour: as a layer, and as OSRM's speed files."""

import datetime as dt
import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self
from zoneinfo import ZoneInfo

import numpy as np
import shapely
from numpy.typing import NDArray

from coldroute.errors import InputError
from coldroute.export.atomic_files import staging_folder
from coldroute.model.arrays import Floats
from coldroute.model.network.roads import OSM_CREDIT, Roads
from coldroute.model.network.speeds import Speeds
from coldroute.model.results.layers import Layer

_log = logging.getLogger(__name__)
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class LocalHour(NamedTuple):
    """A local hour. With a date it takes that date's season and trend; without, it is typical."""

    weekday: int
    of_day: int
    date: dt.date | None = None

    @classmethod
    def on(cls, date: dt.date, of_day: int) -> Self:
        """Return an hour of a date."""
        return cls(date.weekday(), of_day, date)

    @property
    def label(self) -> str:
        """Such as "Mon 08", or "2026-06-02 08"."""
        return f"{self.date or _WEEKDAYS[self.weekday]} {self.of_day:02}"


@dataclass(frozen=True, kw_only=True, eq=False)
class RoadSpeeds:
    """A city's roads and speeds as they are now, which may be newer than a run."""

    roads: Roads
    speeds: Speeds
    fitted_at: dt.datetime | None
    zone: ZoneInfo
    note: str

    @property
    def source(self) -> str:
        """Where the speeds come from."""
        return "fitted" if self.fitted_at else "speed limits"

    def speed_kmh(self, hour: LocalHour) -> Floats:
        """Return every road's speed, to a tenth."""
        row = [24 * hour.weekday + hour.of_day]
        one_hour = replace(self.speeds, mix=self.speeds.mix[row], level=self.speeds.level[row])
        pace = one_hour.pace_on(self.roads)[0].astype(np.float64)
        if hour.date:
            pace *= np.exp(self.speeds.drift.on(np.array((hour.date - dt.date(1970, 1, 1)).days)))
        return np.asarray(np.round(3.6 / pace, 1))

    def layer(self, hour: LocalHour) -> Layer:
        """Return a line for each direction of each street."""
        note = {"data_note": self.note} if self.note else {}
        constants = {
            "hour": hour.of_day,
            "day": hour.label.split()[0],
            "source": self.source,
            **note,
        }
        columns = self._road_columns | {"speed_kmh": self.speed_kmh(hour).tolist()}
        columns |= {name: [value] * len(self.roads) for name, value in constants.items()}
        about = {"name": "speeds", "attribution": OSM_CREDIT, **note}
        return Layer(about, "LineString", self.shapes, columns)

    @cached_property
    def shapes(self) -> NDArray[Any]:
        """Each road's line."""
        return np.asarray(shapely.linestrings(self.roads.points, indices=self.roads.road_of_point))

    @cached_property
    def _road_columns(self) -> dict[str, list[Any]]:
        columns = {name: getattr(self.roads, name) for name in ("way_id", "name", "highway")}
        columns |= {"length_m": self.roads.length_m.round(2), "limit_kmh": self.roads.limit_kmh}
        return {name: values.tolist() for name, values in columns.items()}


def write_osrm(road_speeds: RoadSpeeds, hours: Iterable[LocalHour], folder: Path) -> list[Path]:
    """Write a file for each hour, with a row for each pair of neighbouring OSM nodes."""
    node, road = road_speeds.roads.node_id, road_speeds.roads.road_of_point
    along_a_road = road[:-1] == road[1:]
    starts = np.flatnonzero(along_a_road & (node[:-1] > 0) & (node[1:] > 0))
    if unknown := int(along_a_road.sum()) - len(starts):
        fix = "Load the roads from an .osm.pbf or .osm file, which names every node."
        if not len(starts):
            raise InputError(f"OSRM needs the ids of OSM nodes, and these roads have none. {fix}")
        _log.warning("Left out %d segments whose OSM nodes are unknown. %s", unknown, fix)
    pairs = [f"{a},{b}," for a, b in zip(node[starts], node[starts + 1], strict=True)]
    names = {f"{hour.label.lower().replace(' ', '_')}.csv": hour for hour in hours}
    with staging_folder(folder) as staged:
        for name, hour in names.items():
            # OSRM before 5.27 refuses a decimal, and a 0 would close the road.
            speed_kmh = road_speeds.speed_kmh(hour)[road[starts]].round().clip(min=1).tolist()
            rows = [f"{pair}{speed:.0f}\n" for pair, speed in zip(pairs, speed_kmh, strict=True)]
            (staged / name).write_text("".join(rows), encoding="ascii", newline="")
        if road_speeds.note:  # The format has no comments.
            (staged / "NOTE.txt").write_text(f"{road_speeds.note}\n", encoding="utf-8")
    return [folder / name for name in names]
