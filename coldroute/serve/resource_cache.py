"""Looks up the runs, layers and pages that requests name, and caches them."""

import datetime as dt
import threading
from collections.abc import Callable, Hashable
from typing import Annotated, TypeVar, cast

from cachetools import LRUCache, cached
from fastapi import Depends, HTTPException, Request

from coldroute.errors import InputError
from coldroute.export.map_page import MapPage
from coldroute.export.road_speeds import LocalHour, RoadSpeeds
from coldroute.jobs.common.city import load_road_speeds, load_travel_times
from coldroute.jobs.runs import load_run
from coldroute.model.results.layers import plan_layers
from coldroute.model.results.run import Run, RunSummary
from coldroute.planning.travel_times.source import TravelTimeSource
from coldroute.serve.geojson_layer import GeoJsonLayer
from coldroute.serve.snapshot_watcher import Snapshot, SnapshotWatcher

_T = TypeVar("_T")
RUN_PATTERN = r"^(latest|[0-9]{1,9})$"


class _SharedLruCache:
    """A thread-safe LRU cache. Threads that want the same key wait for the first to compute it."""

    def __init__(self, size: int) -> None:
        @cached(LRUCache(size), key=lambda key, _: key, condition=threading.Condition())
        def look_up(key: Hashable, make: Callable[[], object]) -> object:
            return make()

        self._look_up = look_up

    def get(self, key: Hashable, make: Callable[[], _T]) -> _T:
        """Return the value cached under a key, calling `make` for it if there is none."""
        return cast(_T, self._look_up(key, make))


class ResourceCache:
    """The runs, layers, map pages and road speeds of one served city, loaded on demand."""

    def __init__(self, watcher: SnapshotWatcher, tiles: str | None) -> None:
        self._watcher, self._tiles = watcher, tiles
        self._runs = _SharedLruCache(4)
        self._plan_layers = _SharedLruCache(16)
        self._map_pages = _SharedLruCache(4)
        self._html = _SharedLruCache(4)
        self._road_speeds = _SharedLruCache(1)
        self._speed_layers = _SharedLruCache(3)
        self._travel_times = _SharedLruCache(1)

    def runs(self) -> list[RunSummary]:
        """List the runs, oldest first."""
        return list(self._watcher.current().runs.values())

    def run(self, name: str) -> Run:
        """Return a run, by its id or as "latest". Responds 404 if there is none."""
        snapshot = self._watcher.current()
        if _find_summary(snapshot, name) is None:
            snapshot = self._watcher.current(wait=True)
        if (summary := _find_summary(snapshot, name)) is None:
            missing = f"There is no run {name}. /runs lists them."
            raise HTTPException(404, missing if snapshot.runs else "The city has no runs yet.")
        return self._runs.get(_cache_key(summary), lambda: load_run(summary.id, db=snapshot.db))

    def layers(self, run: Run, number: int) -> dict[str, GeoJsonLayer]:
        """Return the layers of a plan."""

        def build() -> dict[str, GeoJsonLayer]:
            layers = plan_layers(run, run.plan(require_plan(run, number)))
            return {name: GeoJsonLayer(layer) for name, layer in layers.items()}

        return self._plan_layers.get((_cache_key(run), number), build)

    def page(self, run: Run, number: int) -> bytes:
        """Return a run's map page, open at one plan."""
        road_speeds = self.road_speeds()

        def render() -> bytes:
            require_plan(run, number)
            map_page = self._map_pages.get(
                (_cache_key(run), road_speeds), lambda: MapPage(run, road_speeds)
            )
            return map_page.html(number, live=True, tiles=self._tiles).encode()

        return self._html.get((_cache_key(run), road_speeds, number), render)

    def road_speeds(self) -> RoadSpeeds | None:
        """Return the current roads and speeds, or None if the city has no roads."""
        snapshot = self._watcher.current()
        return self._road_speeds.get(
            snapshot.road_speeds_key, lambda: load_road_speeds(snapshot.db)
        )

    def travel_times(self) -> TravelTimeSource:
        """Return the city's current travel times."""
        snapshot = self._watcher.current()
        return self._travel_times.get(
            snapshot, lambda: load_travel_times(snapshot.db, caches_tables=False)
        )

    def speed_layer(self, road_speeds: RoadSpeeds, hour: LocalHour) -> GeoJsonLayer:
        """Return the layer of the roads with their speeds in one hour."""
        return self._speed_layers.get(
            (road_speeds, hour), lambda: GeoJsonLayer(road_speeds.layer(hour))
        )


def require_plan(run: Run, number: int) -> int:
    """Return a plan's number. Responds 404 if the run has no such plan."""
    try:
        return run.plan(number).number
    except InputError as error:
        raise HTTPException(404, str(error)) from None


def _find_summary(snapshot: Snapshot, name: str) -> RunSummary | None:
    return snapshot.runs.get(max(snapshot.runs, default=0) if name == "latest" else int(name))


def _cache_key(run: Run | RunSummary) -> tuple[int, dt.datetime]:
    """Return a run's cache key. The id alone would repeat if the database file were replaced."""
    return run.id, run.created_at


async def _resources_of(request: Request) -> ResourceCache:
    return cast(ResourceCache, request.app.state.resources)


Resources = Annotated[ResourceCache, Depends(_resources_of)]
