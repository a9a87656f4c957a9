"""`info` and `runs`: what a city's database holds."""

from pathlib import Path

from coldroute.errors import InputError
from coldroute.export.speeds import Streets
from coldroute.jobs.paths import PathLike
from coldroute.model.city import CityInfo
from coldroute.model.run import Run, RunSummary
from coldroute.model.speeds import Speeds
from coldroute.store import city, database, roads, speeds
from coldroute.store import runs as stored


def info(*, db: PathLike) -> CityInfo:
    """Count a city's roads, trips, captures and runs."""
    with database.reading(Path(db), needs="data") as connection:
        return city.load_info(connection)


def runs(*, db: PathLike) -> list[RunSummary]:
    """List a city's runs, oldest first."""
    with database.reading(Path(db), needs="data") as connection:
        return stored.list_runs(connection)


def load_run(run: int | str = "latest", *, db: PathLike) -> Run:
    """Return a stored run, by its id or as "latest"."""
    run_id = read_run_id(run)
    with database.reading(Path(db), needs="data") as connection:
        return stored.load_run(connection, run_id)


def read_run_id(run: int | str) -> int | None:
    """Return an id, or None for "latest"."""
    if run != "latest" and not str(run).isdecimal():
        raise InputError(f"'{run}' is not a run. Give an id from `coldroute runs`, or 'latest'.")
    return None if run == "latest" else int(run)


def load_streets(db: PathLike) -> Streets | None:
    """Return a city's present roads and speeds for drawing, or None if it has no roads."""
    with database.reading(Path(db), needs="nothing") as connection:
        if roads.load_digest(connection) is None:
            return None
        network, fit = roads.load_roads(connection), speeds.load_summary(connection)
        return Streets(
            roads=network,
            speeds=speeds.load_speeds(connection) or Speeds.from_limits(network),
            fitted_at=fit.fitted_at if fit else None,
            zone=city.load_zone(connection),
            note=city.load_note(connection),
        )
