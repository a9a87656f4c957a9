"""The `capture` and `purge` commands: get travel times from map services, and delete them."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import coldroute as api
from coldroute.cli import options, summaries
from coldroute.cli.options import AsJson, Columns, Crs, Database, DecimalComma, Encoding, Sheet
from coldroute.cli.terminal import echo, echo_stderr, show_json

_DryRun = Annotated[bool, Option("--dry-run", help="Only say what would be done.")]
_LIMIT_HELP = "The provider's usual limit if unset."


def capture(
    places: Annotated[Path, Argument(help="A table with lon and lat, such as an order file.")],
    provider: Annotated[str, Option(help="amap, baidu, google or tomtom.")],
    db: Database,
    fleet: Annotated[Path | None, Option(help="Add this fleet's depots to the places.")] = None,
    every: Annotated[str | None, Option(metavar="30m", help="The time between rounds.")] = None,
    duration: Annotated[
        str | None, Option("--for", metavar="3d", help="Keep capturing for this long.")
    ] = None,
    sweep: Annotated[
        str | None, Option(metavar="24h", help="Ask now about this span of future departures.")
    ] = None,
    start: Annotated[
        str | None, Option("--from", metavar="TIME", help="A sweep's first departure.")
    ] = None,
    max_cells: Annotated[int | None, Option(help="A hard cap on the billed cells.")] = None,
    dry_run: _DryRun = False,
    timezone: Annotated[str | None, Option(help="Found from the places if unset.")] = None,
    crs: Crs = None,
    base_url: Annotated[str | None, Option(metavar="URL", help="Another server.")] = None,
    requests_per_s: Annotated[float | None, Option(help=_LIMIT_HELP)] = None,
    cells_per_s: Annotated[float | None, Option(help=_LIMIT_HELP)] = None,
    cells_per_request: Annotated[int | None, Option(help=_LIMIT_HELP)] = None,
    timeout: Annotated[float, Option(metavar="S", help="Seconds to wait for a reply.")] = 30.0,
    retries: Annotated[int, Option(help="How often to repeat a failed request.")] = 4,
    column: Columns = None,
    encoding: Encoding = None,
    decimal_comma: DecimalComma = None,
    sheet: Sheet = None,
    as_json: AsJson = False,
) -> None:
    """Capture travel times from a map service. The key is in COLDROUTE_<PROVIDER>_KEY.

    It costs money, and the services' standard terms restrict storing their results.
    """
    report = api.capture(
        places,
        provider=provider,
        db=db,
        fleet=fleet,
        every=every,
        duration=duration,
        sweep=sweep,
        start=start,
        max_cells=max_cells,
        dry_run=dry_run,
        timezone=timezone,
        crs=crs,
        base_url=base_url,
        requests_per_s=requests_per_s,
        cells_per_s=cells_per_s,
        cells_per_request=cells_per_request,
        timeout_s=timeout,
        retries=retries,
        columns=options.column_mapping(column),
        encoding=encoding,
        decimal_comma=decimal_comma,
        sheet=sheet,
    )
    if as_json:
        show_json({"ok": report.ok, **vars(report)})
    else:
        summaries.show_capture(report)
    if report.stopped:
        label, colour = ("Warning", "yellow") if report.ok else ("Error", "red")
        echo_stderr(f"{label}: {report.reason}", colour)
    raise Exit(0 if report.ok else 1)


def purge(
    db: Database,
    provider: Annotated[str | None, Option(help="Only this provider's captures.")] = None,
    older_than: Annotated[str | None, Option(metavar="30d", help="Only older ones.")] = None,
    dry_run: _DryRun = False,
    as_json: AsJson = False,
) -> None:
    """Delete captured travel times, and the speeds that were fitted from them."""
    report = api.purge(db=db, provider=provider, older_than=older_than, dry_run=dry_run)
    if as_json:
        show_json(report)
        return
    fit = ", and the speeds fitted from them" if report.fit_dropped else ""
    echo(f"{'Would delete' if dry_run else 'Deleted'} {report.cells:,} captured cells{fit}.")
    if report.fit_dropped and not dry_run:
        echo("To learn speeds from what is left, run: coldroute fit")
