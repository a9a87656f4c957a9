"""`export`: a stored plan, or a city's speeds, in the format of another tool."""

import datetime as dt
import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from coldroute.argument_names import argument, command
from coldroute.errors import InputError, suggest
from coldroute.export import driver_sheets, driver_sheets_xlsx, gdal, gpx_kml, templates
from coldroute.export.atomic_files import require_writable, write_bytes
from coldroute.export.encoding import to_json
from coldroute.export.geoparquet import write_geoparquet
from coldroute.export.map_page import MapPage
from coldroute.export.plan_folder import write_plan_folder
from coldroute.export.road_speeds import LocalHour, RoadSpeeds, write_osrm
from coldroute.ingest.observations.speed_readings import read_weekday_and_hour
from coldroute.jobs.common.arguments import PathLike, RunLike, read_plan_number
from coldroute.jobs.common.city import load_road_speeds, warn_of_speed_limits
from coldroute.jobs.info import info
from coldroute.jobs.runs import load_run
from coldroute.model.inputs.speed_readings import EVERY
from coldroute.model.results.layers import Layer, plan_layers
from coldroute.model.results.run import Run, TimedPlan

SHEETS: dict[str, Callable[[Run, int], bytes]] = {
    "csv": driver_sheets.to_csv_sheets,
    "xlsx": driver_sheets_xlsx.to_workbook,
    "html": driver_sheets.to_printable,
}
_log = logging.getLogger(__name__)
_LAYER_WRITERS: dict[str, Callable[[Sequence[Layer], Path], None]] = {
    "gpkg": gdal.write_geopackage,
    "shapefile": gdal.write_shapefiles,
    "flatgeobuf": gdal.write_flatgeobuf,
    "geoparquet": write_geoparquet,
}
_FILE_FORMATS = ("gpkg", "gpx", "kml", *SHEETS, "report")
_FOLDER_FORMATS = {"geojson": ".geojson", "shapefile": ".shp", "flatgeobuf": ".fgb"}
_FOLDER_FORMATS |= {"geoparquet": ".parquet", "osrm": ".csv"}
_ALIASES = {"geopackage": "gpkg", "shp": "shapefile", "fgb": "flatgeobuf"}
_ALIASES |= {"parquet": "geoparquet", "excel": "xlsx", "sheets": "html"}
_DEFAULT_HOUR = "8"


def export_run(
    run: RunLike = "latest",
    *,
    db: PathLike | None = None,
    out: PathLike,
    plan: int | TimedPlan = 1,
    format: str | None = None,  # noqa: A002
    hour: int | str | None = None,
) -> Run:
    """Write one plan of a run for a GIS, a satnav, a browser or the drivers.

    Args:
        run: A run, a stored run's id, or "latest".
        db: The city's DuckDB file. A `Run` can do without, and then has no roads behind its map.
        out: The file or folder to write.
        plan: A plan of the front, or its number.
        format: "geojson", which writes a plan's folder, or "gpkg", "shapefile", "flatgeobuf",
            "geoparquet", "gpx", "kml", "report", "csv", "xlsx", "html" or "osrm". The default is
            the one that the suffix of `out` names, or else "geojson".
        hour: The speeds that "gpkg" and "osrm" get: 8 is on the run's date, and "Sat 8" in a
            typical week.

    Returns:
        The run.
    """
    path = Path(out)
    format_name = _read_format(format, path, db)
    if hour is not None and format_name not in ("gpkg", "osrm"):
        raise InputError(
            f"A plan as {format_name} has no speeds. "
            f"Drop {argument('hour')}, or run: {command('export_speeds')}"
        )
    loaded = run if isinstance(run, Run) else load_run(run, db=_require_db(db))
    plan = read_plan_number(plan, loaded)
    chosen, hours = loaded.plan(plan), read_hours(hour, loaded.date)
    if format_name == "geojson":
        write_plan_folder(loaded, plan, path, load_road_speeds(db))
    elif format_name == "report":
        write_bytes(path, MapPage(loaded, load_road_speeds(db)).html(plan).encode())
    elif format_name == "osrm":
        write_osrm(_require_road_speeds(_require_db(db)), hours, path)
    elif format_name in SHEETS:
        write_bytes(path, SHEETS[format_name](loaded, plan))
    elif format_name == "gpx":
        title = templates.title(loaded, plan)
        write_bytes(path, gpx_kml.to_gpx(plan_layers(loaded, chosen), title, chosen))
    elif format_name == "kml":
        title = templates.title(loaded, plan)
        write_bytes(path, gpx_kml.to_kml(plan_layers(loaded, chosen), title))
    else:
        layers = list(plan_layers(loaded, chosen).values())
        if format_name == "gpkg" and (road_speeds := load_road_speeds(db)):
            layers.append(road_speeds.layer(read_hour(hour, loaded.date)))
        _LAYER_WRITERS[format_name](layers, path)
    return loaded


def export_speeds(
    *,
    db: PathLike,
    out: PathLike,
    format: str | None = None,  # noqa: A002
    hour: int | str | None = None,
) -> list[Path]:
    """Write the roads' speeds in a typical week.

    Args:
        db: The city's DuckDB file.
        out: The file or folder to write.
        format: "geojson", "gpkg", "shapefile", "flatgeobuf", "geoparquet" or "osrm". The default
            is the one that the suffix of `out` names, or else "geojson".
        hour: The hour of a layer, such as "Sat 8". The default is "Mon 8". "osrm" makes a file for
            each hour that matches, or for all.

    Returns:
        The files that were written.
    """
    path = Path(out)
    format_name = _read_format(format, path, db)
    if format_name not in (supported := ("geojson", *_LAYER_WRITERS, "osrm")):
        raise InputError(
            f"Speeds cannot be written as {format_name}. Use one of: {', '.join(supported)}."
        )
    hours, road_speeds = read_hours(hour, None), _require_road_speeds(db)
    if format_name == "osrm":
        return write_osrm(road_speeds, hours, path)
    layer = road_speeds.layer(read_hour(hour, None))
    if format_name == "geojson":
        write_bytes(path / "speeds.geojson", to_json(layer.feature_collection()))
    else:
        _LAYER_WRITERS[format_name]([layer], path)
    return [
        path / f"speeds{_FOLDER_FORMATS[format_name]}" if format_name in _FOLDER_FORMATS else path
    ]


def read_hours(text: int | str | None, date: dt.date | None) -> list[LocalHour]:
    """List the hours that match: those of the date, unless there is none or a weekday is named."""
    weekday, of_day = read_weekday_and_hour(None if text is None else str(text))
    hours = range(24) if of_day == EVERY else [of_day]
    if date and weekday == EVERY:
        return [LocalHour.on(date, hour) for hour in hours]
    return [
        LocalHour(day, hour)
        for day in (range(7) if weekday == EVERY else [weekday])
        for hour in hours
    ]


def read_hour(text: int | str | None, date: dt.date | None) -> LocalHour:
    """Pick the one hour of a layer: 08:00 unless told, and on Monday if no day is known."""
    return read_hours(_DEFAULT_HOUR if text is None else text, date)[0]


def _read_format(name: str | None, out: Path, db: PathLike | None) -> str:
    """Return a format's own name, once `out` is known to suit it."""
    name = _format_from_suffix(out) if name is None else name
    format_name, known = (
        _ALIASES.get(name.lower(), name.lower()),
        [*_FOLDER_FORMATS, *_FILE_FORMATS],
    )
    if format_name not in known:
        raise InputError(
            f"There is no {argument('format')} '{name}'. {suggest(format_name, known)}"
        )
    require_writable(out, folder=format_name in _FOLDER_FORMATS, inputs=[Path(db)] if db else [])
    return format_name


def _format_from_suffix(out: Path) -> str:
    """Return the format that a path's suffix names. Any other path is a folder of GeoJSON."""
    suffix = out.suffix.lower().removeprefix(".")
    if out.is_dir() or not suffix.isalpha():
        return "geojson"
    if out.name.lower() == "report.html":  # the map's name in a plan's folder
        return "report"
    name = _ALIASES.get(suffix, suffix)
    if name not in _FILE_FORMATS:
        name = name if name in _FOLDER_FORMATS else "geojson"
        message = "%s will be a folder of %s files. For one file, give %s."
        _log.warning(message, out, name, argument("format", "gpkg"))
    return name


def _require_db(db: PathLike | None) -> PathLike:
    if db is None:
        raise InputError(
            f"Give {argument('db')}, which holds the stored runs and the roads' speeds."
        )
    return db


def _require_road_speeds(db: PathLike) -> RoadSpeeds:
    if (road_speeds := load_road_speeds(db)) is None:
        raise InputError(
            f"{db} has no roads, so no road has a speed. "
            f"Run: {command('ingest_osm', 'FILE', db=str(db))}"
        )
    if road_speeds.fitted_at is None:
        warn_of_speed_limits(Path(db), has_trips=info(db=db).fit_is_stale)
    return road_speeds
