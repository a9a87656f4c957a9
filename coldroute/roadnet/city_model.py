"""A city's roads and speeds in memory, with the oracle and the snapper built on them."""

from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo

from coldroute.model.network.roads import Roads
from coldroute.model.network.speeds import Speeds
from coldroute.model.network.travel_time_spread import Spread
from coldroute.model.results.city_info import FitSummary
from coldroute.roadnet.matching.snapping import Snapper
from coldroute.roadnet.routing.oracle import Oracle


@dataclass(frozen=True)
class CityModel:
    """A city's roads and speeds. It holds no database connection, and so no lock."""

    roads: Roads
    speeds: Speeds
    zone: ZoneInfo
    fit: FitSummary | None
    spread: Spread | None
    note: str

    @cached_property
    def oracle(self) -> Oracle:
        """The travel-time oracle."""
        return Oracle(self.roads, self.speeds, self.zone)

    @cached_property
    def snapper(self) -> Snapper:
        """The spatial index that snaps coordinates to the roads."""
        return Snapper(self.roads)
