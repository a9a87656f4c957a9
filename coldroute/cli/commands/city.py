"""The commands on a city's map and speeds: `ingest`, `fit`, `eta`, `geocode` and `info`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import coldroute as api
from coldroute.cli import options, summaries
from coldroute.cli.options import (
    AsJson,
    Columns,
    Crs,
    Database,
    DayFirst,
    DecimalComma,
    Encoding,
    Sheet,
)
from coldroute.cli.terminal import echo, show_json


def ingest_osm(
    db: Database,
    file: Annotated[Path | None, Argument(help=".osm.pbf, .osm or OSMnx .graphml")] = None,
    place: Annotated[str | None, Option(help="Download a named place instead.")] = None,
    bbox: Annotated[str | None, Option(metavar="W,S,E,N", help="Download a box instead.")] = None,
    timezone: Annotated[str | None, Option(help="Found from the roads if unset.")] = None,
    driving_side: Annotated[
        str | None, Option(metavar="left|right", help="The country's side if unset.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Load a city's roads and addresses from OpenStreetMap."""
    report = api.ingest_osm(
        file,
        db=db,
        place=place,
        bbox=options.box(bbox),
        timezone=timezone,
        driving_side=driving_side,
    )
    (show_json if as_json else summaries.show_roads)(report)


def ingest_trips(
    files: Annotated[list[Path], Argument(help="Tables: CSV, workbooks or Parquet.")],
    db: Database,
    column: Columns = None,
    encoding: Encoding = None,
    day_first: DayFirst = None,
    decimal_comma: DecimalComma = None,
    sheet: Sheet = None,
    as_json: AsJson = False,
) -> None:
    """Load timed trips to learn speeds from."""
    columns = options.column_mapping(column)
    report = api.ingest_trips(
        *files,
        db=db,
        columns=columns,
        encoding=encoding,
        day_first=day_first,
        decimal_comma=decimal_comma,
        sheet=sheet,
    )
    (show_json if as_json else summaries.show_trips)(report)


def ingest_speeds(
    files: Annotated[list[Path], Argument(help="Uber Movement tables or OSRM speed files.")],
    db: Database,
    hour: Annotated[str | None, Option(help="For rows that give none: 8, or 'Mon 8'.")] = None,
    column: Columns = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    as_json: AsJson = False,
) -> None:
    """Load speeds per road and hour."""
    columns = options.column_mapping(column)
    report = api.ingest_speeds(
        *files, db=db, hour=hour, columns=columns, encoding=encoding, sheet=sheet
    )
    (show_json if as_json else summaries.show_speeds)(report)


def fit(db: Database, as_json: AsJson = False) -> None:
    """Learn every road's speed in each hour of the week."""
    summary, note = api.fit(db=db), api.info(db=db).note
    if as_json:
        show_json({"fit": summary, "note": note})
    else:
        summaries.show_note(note)
        summaries.show_fit(summary)
        if summary and summary.validation:
            summaries.show_validation(summary.validation)


def eta(
    trips: Annotated[Path, Argument(help="A table of trips. It needs no durations.")],
    db: Database,
    out: Annotated[Path, Option(help="A CSV file: the same rows, plus predicted_s.")],
    quantile: Annotated[float | None, Option(help="The time that this share stay within.")] = None,
    column: Columns = None,
    encoding: Encoding = None,
    day_first: DayFirst = None,
    decimal_comma: DecimalComma = None,
    sheet: Sheet = None,
    as_json: AsJson = False,
) -> None:
    """Predict how long trips take."""
    columns = options.column_mapping(column)
    report = api.eta(
        trips,
        db=db,
        out=out,
        quantile=quantile,
        columns=columns,
        encoding=encoding,
        day_first=day_first,
        decimal_comma=decimal_comma,
        sheet=sheet,
    )
    if as_json:
        show_json(summaries.eta_summary(report))
    else:
        summaries.show_eta(report)
        echo(f"Wrote {out}.")


def geocode(
    file: Annotated[Path, Argument(help="A table with an address, or its parts.")],
    db: Database,
    out: Annotated[
        Path, Option(help="A .csv, .xlsx or .geojson file: the rows and their matches.")
    ],
    nominatim: Annotated[
        str | None, Option(metavar="URL", help="A server to ask for the addresses that are left.")
    ] = None,
    forget: Annotated[bool, Option("--forget", help="Drop these addresses' corrections.")] = False,
    column: Columns = None,
    encoding: Encoding = None,
    crs: Crs = None,
    decimal_comma: DecimalComma = None,
    sheet: Sheet = None,
    as_json: AsJson = False,
) -> None:
    """Find the positions of addresses, and remember those that a planner has corrected."""
    report = api.geocode(
        file,
        db=db,
        out=out,
        nominatim=nominatim,
        forget=forget,
        columns=options.column_mapping(column),
        encoding=encoding,
        crs=crs,
        decimal_comma=decimal_comma,
        sheet=sheet,
    )
    if as_json:
        show_json({"rows": len(report.matches), "counts": report.counts})
    else:
        summaries.show_geocoded(report)
        echo(f"Wrote {out}.")


def info(db: Database, as_json: AsJson = False) -> None:
    """Say what a city's database holds."""
    (show_json if as_json else summaries.show_info)(api.info(db=db))
