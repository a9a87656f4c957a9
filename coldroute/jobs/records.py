"""`info`, `runs` and `export`: what a city's database holds."""

from pathlib import Path

from coldroute.errors import InputError, suggest
from coldroute.export.files import require_writable
from coldroute.export.folder import write_plan_folder
from coldroute.jobs.paths import PathLike
from coldroute.model.city import CityInfo
from coldroute.model.run import Run, RunSummary
from coldroute.store import city, database
from coldroute.store import runs as stored

_WRITERS = {"geojson": write_plan_folder}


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
    if run != "latest" and not str(run).isdecimal():
        raise InputError(f"'{run}' is not a run. Give an id from `coldroute runs`, or 'latest'.")
    with database.reading(Path(db), needs="data") as connection:
        return stored.load_run(connection, None if run == "latest" else int(run))


def export_run(
    run: int | str = "latest",
    *,
    db: PathLike,
    out: PathLike,
    plan: int = 1,
    format: str = "geojson",  # noqa: A002
) -> Run:
    """Write any plan of a stored run's front into the folder `out`, and return the run."""
    if format not in _WRITERS:
        raise InputError(f"There is no --format '{format}'. {suggest(format, _WRITERS)}")
    require_writable(Path(out), folder=True)
    loaded = load_run(run, db=db)
    _WRITERS[format](loaded, plan, Path(out))
    return loaded
