"""`export`: a stored plan, or a city's speeds, in the format of another tool."""

import datetime as dt
import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from coldroute.errors import InputError, suggest
from coldroute.export import excel, gdal, gpx_kml, pages, sheets
from coldroute.export.files import require_writable, write_bytes
from coldroute.export.folder import write_plan_folder
from coldroute.export.geoparquet import write_geoparquet
from coldroute.export.layers import Layer, plan_layers
from coldroute.export.report import Report
from coldroute.export.speeds import Hour, Streets, write_osrm
from coldroute.ingest.readings import read_when
from coldroute.jobs.city import warn_of_speed_limits
from coldroute.jobs.paths import PathLike
from coldroute.jobs.records import info, load_run, load_streets
from coldroute.model.readings import EVERY
from coldroute.model.run import Run

SHEETS: dict[str, Callable[[Run, int], bytes]] = {
    "csv": sheets.to_csv_sheets,
    "xlsx": excel.to_workbook,
    "html": sheets.to_printable,
}
_log = logging.getLogger(__name__)
_DRAWINGS = {"gpx": gpx_kml.to_gpx, "kml": gpx_kml.to_kml}
_LAYER_WRITERS: dict[str, Callable[[Sequence[Layer], Path], None]] = {
    "gpkg": gdal.write_geopackage,
    "shapefile": gdal.write_shapefiles,
    "flatgeobuf": gdal.write_flatgeobuf,
    "geoparquet": write_geoparquet,
}
_INTO_FILES = ("gpkg", *_DRAWINGS, *SHEETS, "report")
_INTO_FOLDERS = {"geojson": ".geojson", "shapefile": ".shp", "flatgeobuf": ".fgb"}
_INTO_FOLDERS |= {"geoparquet": ".parquet", "osrm": ".csv"}
_ALIASES = {"geopackage": "gpkg", "shp": "shapefile", "fgb": "flatgeobuf"}
_ALIASES |= {"parquet": "geoparquet", "excel": "xlsx", "sheets": "html"}
_USUAL_HOUR = "8"


def export_run(
    run: int | str = "latest",
    *,
    db: PathLike,
    out: PathLike,
    plan: int = 1,
    format: str | None = None,  # noqa: A002
    hour: int | str | None = None,
) -> Run:
    """Write any plan of a stored run's front into the folder or file `out`, and return the run.

    The default `format` is "geojson", which writes a plan's folder.
    `hour` picks the speeds of "gpkg" and "osrm": 8 is on the run's date, and "Sat 8" typical.
    """
    path = Path(out)
    kind = _read_format(format, path, Path(db))
    if hour is not None and kind not in ("gpkg", "osrm"):
        raise InputError(f"A plan as {kind} has no speeds. Drop --hour, or run: export speeds")
    loaded = load_run(run, db=db)
    chosen, hours = loaded.plan(plan), read_hours(hour, loaded.date)
    if kind == "geojson":
        write_plan_folder(loaded, plan, path, load_streets(db))
    elif kind == "report":
        write_bytes(path, Report(loaded, load_streets(db)).html(plan).encode())
    elif kind == "osrm":
        write_osrm(_require_streets(db), hours, path)
    elif kind in SHEETS:
        write_bytes(path, SHEETS[kind](loaded, plan))
    elif kind in _DRAWINGS:
        write_bytes(path, _DRAWINGS[kind](plan_layers(loaded, chosen), pages.title(loaded, plan)))
    else:
        layers = list(plan_layers(loaded, chosen).values())
        if kind == "gpkg" and (streets := load_streets(db)):
            layers.append(streets.layer(read_hour(hour, loaded.date)))
        _LAYER_WRITERS[kind](layers, path)
    return loaded


def export_speeds(
    *,
    db: PathLike,
    out: PathLike,
    format: str | None = None,  # noqa: A002
    hour: int | str | None = None,
) -> list[Path]:
    """Write the roads' speeds in a typical week, and return the files.

    A layer holds one `hour`, such as "Sat 8". "osrm" makes a file for each hour that matches.
    """
    path = Path(out)
    kind = _read_format(format, path, Path(db))
    if kind not in (able := ("geojson", *_LAYER_WRITERS, "osrm")):
        raise InputError(f"Speeds cannot be written as {kind}. Use one of: {', '.join(able)}.")
    hours, streets = read_hours(hour, None), _require_streets(db)
    if kind == "osrm":
        return write_osrm(streets, hours, path)
    layer = streets.layer(read_hour(hour, None))
    if kind == "geojson":
        write_bytes(path / "speeds.geojson", layer.to_geojson())
    else:
        _LAYER_WRITERS[kind]([layer], path)
    return [path / f"speeds{_INTO_FOLDERS[kind]}" if kind in _INTO_FOLDERS else path]


def read_hours(text: int | str | None, date: dt.date | None) -> list[Hour]:
    """List the hours that match: those of the date, unless there is none or a weekday is named."""
    weekday, of_day = read_when(None if text is None else str(text))
    hours = range(24) if of_day == EVERY else [of_day]
    if date and weekday == EVERY:
        return [Hour.on(date, hour) for hour in hours]
    return [
        Hour(day, hour) for day in (range(7) if weekday == EVERY else [weekday]) for hour in hours
    ]


def read_hour(text: int | str | None, date: dt.date | None) -> Hour:
    """Pick the one hour of a layer: 08:00 unless told, and on Monday if no day is known."""
    return read_hours(_USUAL_HOUR if text is None else text, date)[0]


def _read_format(name: str | None, out: Path, db: Path) -> str:
    """Return a format's own name, once `out` is known to suit it."""
    if name is None:
        suffix = out.suffix.lower().removeprefix(".")
        name = "geojson"
        if suffix in _INTO_FILES and not out.is_dir():
            _log.warning(
                "%s will be a folder of GeoJSON. For one file, give --format %s.", out, suffix
            )
    kind, known = _ALIASES.get(name.lower(), name.lower()), [*_INTO_FOLDERS, *_INTO_FILES]
    if kind not in known:
        raise InputError(f"There is no --format '{name}'. {suggest(kind, known)}")
    require_writable(out, folder=kind in _INTO_FOLDERS, inputs=[db])
    return kind


def _require_streets(db: PathLike) -> Streets:
    if (streets := load_streets(db)) is None:
        raise InputError(
            f"{db} has no roads, so no road has a speed. Run: coldroute ingest osm FILE --db {db}"
        )
    if streets.fitted_at is None:
        warn_of_speed_limits(Path(db), has_trips=info(db=db).fit_is_stale)
    return streets
