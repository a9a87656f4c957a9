"""Finds what a request names, and keeps what was costly to load or to encode."""

import datetime as dt
import threading
from collections.abc import Callable, Hashable
from typing import Annotated, TypeVar, cast

from cachetools import LRUCache, cached
from fastapi import Depends, HTTPException, Request

from coldroute.errors import InputError
from coldroute.export.report import MapPage
from coldroute.export.speeds import Hour, RoadSpeeds
from coldroute.jobs.common.city import load_road_speeds
from coldroute.jobs.runs import load_run
from coldroute.model.results.layers import plan_layers
from coldroute.model.results.run import Run, RunSummary
from coldroute.serve.features import Features
from coldroute.serve.snapshot_watcher import Snapshot, SnapshotWatcher

_T = TypeVar("_T")
RUN_PATTERN = r"^(latest|[0-9]{1,9})$"


class _Memory:
    """Keeps the last few results. Threads that want the same one wait for the first to make it."""

    def __init__(self, size: int) -> None:
        @cached(LRUCache(size), key=lambda key, _: key, condition=threading.Condition())
        def recall(key: Hashable, make: Callable[[], object]) -> object:
            return make()

        self._recall = recall

    def get(self, key: Hashable, make: Callable[[], _T]) -> _T:
        return cast(_T, self._recall(key, make))


class Catalogue:
    """All that one server shows."""

    def __init__(self, follower: SnapshotWatcher, tiles: str | None) -> None:
        self._follower, self._tiles = follower, tiles
        self._runs, self._plans, self._reports = _Memory(4), _Memory(16), _Memory(4)
        self._streets, self._speeds, self._pages = _Memory(1), _Memory(3), _Memory(4)

    def runs(self) -> list[RunSummary]:
        """List the runs, oldest first."""
        return list(self._follower.current().runs.values())

    def run(self, name: str) -> Run:
        """Return a run, by its id or as "latest"."""
        snapshot = self._follower.current()
        if _summary(snapshot, name) is None:
            snapshot = self._follower.current(wait=True)
        if (summary := _summary(snapshot, name)) is None:
            missing = f"There is no run {name}. /runs lists them."
            raise HTTPException(404, missing if snapshot.runs else "The city has no runs yet.")
        return self._runs.get(_key(summary), lambda: load_run(summary.id, db=snapshot.db))

    def layers(self, run: Run, number: int) -> dict[str, Features]:
        """Return the layers of a plan."""

        def build() -> dict[str, Features]:
            layers = plan_layers(run, run.plan(require_plan(run, number)))
            return {name: Features(layer) for name, layer in layers.items()}

        return self._plans.get((_key(run), number), build)

    def page(self, run: Run, number: int) -> bytes:
        """Return a run's map page, open at one plan."""
        streets = self.streets()

        def render() -> bytes:
            require_plan(run, number)
            report = self._reports.get((_key(run), streets), lambda: MapPage(run, streets))
            return report.html(number, live=True, tiles=self._tiles).encode()

        return self._pages.get((_key(run), streets, number), render)

    def streets(self) -> RoadSpeeds | None:
        """Return the present roads and speeds, if there are any."""
        snapshot = self._follower.current()
        return self._streets.get(snapshot.streets_key, lambda: load_road_speeds(snapshot.db))

    def speeds(self, streets: RoadSpeeds, hour: Hour) -> Features:
        """Return the roads with their speeds in one hour."""
        return self._speeds.get((streets, hour), lambda: Features(streets.layer(hour)))


def require_plan(run: Run, number: int) -> int:
    """Return the number of a plan that the run has."""
    try:
        return run.plan(number).number
    except InputError as error:
        raise HTTPException(404, str(error)) from None


def _summary(snapshot: Snapshot, name: str) -> RunSummary | None:
    return snapshot.runs.get(max(snapshot.runs, default=0) if name == "latest" else int(name))


def _key(run: Run | RunSummary) -> tuple[int, dt.datetime]:
    """Tell a run from one with the same id in a file that has since taken the city's place."""
    return run.id, run.created_at


async def _catalogue_of(request: Request) -> Catalogue:
    return cast(Catalogue, request.app.state.catalogue)


TheCatalogue = Annotated[Catalogue, Depends(_catalogue_of)]
