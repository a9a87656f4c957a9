"""Reads what a capture is asked to do, and starts or resumes it."""

import datetime as dt
import hashlib
import logging
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import filelock
import numpy as np

from coldroute.argument_names import argument
from coldroute.errors import ColdrouteError, InputError, Source
from coldroute.ingest.crs import Point, read_crs
from coldroute.ingest.durations import Span
from coldroute.ingest.fleet.reader import FleetLike, read_fleet
from coldroute.ingest.orders.deliveries import OrdersLike, orders_input
from coldroute.ingest.places import read_places
from coldroute.ingest.providers import find_provider
from coldroute.ingest.providers.base import StopError
from coldroute.ingest.providers.client import Client, Manners, Meter
from coldroute.ingest.providers.keys import read_key
from coldroute.ingest.providers.transport import read_base_url
from coldroute.ingest.tables.reader import TableOptions
from coldroute.ingest.tables.table_input import (
    source_of,
)
from coldroute.jobs.capture.pairs import Pairs, all_pairs, within_budget
from coldroute.jobs.capture.report import CaptureReport, explain
from coldroute.jobs.capture.rounds import Rounds, now
from coldroute.jobs.capture.schedule import read_schedule
from coldroute.jobs.common.arguments import PathLike
from coldroute.jobs.common.timezone import zone_around, zone_to_keep
from coldroute.model.arrays import Floats
from coldroute.model.inputs.captures import NO_ANSWER
from coldroute.store import capture_jobs, city, database, spool
from coldroute.store.capture_jobs import Job

_log = logging.getLogger(__name__)
_TIME_TO_MEND = dt.timedelta(minutes=10)
"""How long a live round with gaps stays open. For good, one bad pair would starve a cron job."""


def capture(
    places: OrdersLike,
    *,
    provider: str,
    db: PathLike,
    fleet: FleetLike | None = None,
    every: Span | None = None,
    duration: Span | None = None,
    sweep: Span | None = None,
    start: dt.datetime | str | None = None,
    max_cells: int | None = None,
    dry_run: bool = False,
    timezone: str | None = None,
    crs: str | None = None,
    base_url: str | None = None,
    requests_per_s: float | None = None,
    cells_per_s: float | None = None,
    cells_per_request: int | None = None,
    timeout_s: float = 30.0,
    retries: int = 4,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
) -> CaptureReport:
    """Ask a map service for the travel times between some places, and store them.

    It does one round, unless `every` and `duration`, or `sweep`, ask for more. The key is read from
    the environment variable COLDROUTE_<PROVIDER>_KEY.

    Args:
        places: Any table with positions, in the forms that `plan` takes for orders.
        provider: "amap", "baidu", "google" or "tomtom".
        db: The city's DuckDB file, which is created if need be.
        fleet: A fleet, whose depots are added to the places.
        every: The time between rounds, such as "30m".
        duration: How long to keep capturing live traffic, such as "3d".
        sweep: Ask now about this span of future departures, such as "24h".
        start: A sweep's first departure, in local time.
        max_cells: The most pairs to pay for.
        dry_run: Count the requests, and send none.
        timezone: A new city's zone. The default is the zone of the places.
        crs: The system of coordinates that do not name their own: "gcj02", "bd09" or "EPSG:CODE".
            The default is WGS 84. A fleet names its own.
        base_url: Another server with the service's API.
        requests_per_s: The most requests a second. The default depends on the provider.
        cells_per_s: The most pairs a second. The default depends on the provider.
        cells_per_request: The most pairs in one request. The default is the provider's limit.
        timeout_s: How long to wait for a reply.
        retries: How often to send a failed request again.
        columns: The heading of a column that is not recognised, as in `{"lon": "X"}`.
        encoding: The code page of a text file, if it is misjudged.
        decimal_comma: Whether 1,200 means 1.2. By default the coordinates decide.
        sheet: The sheet of a workbook, or the layer of a GeoPackage.

    Returns:
        What was asked for and stored. A refused key, a spent quota or an outage does not raise:
        look at `ok`.
    """
    service, path = find_provider(provider), Path(db)
    url = read_base_url(service.base_url if base_url is None else base_url)
    manners = Manners(
        requests_per_s=service.requests_per_s if requests_per_s is None else requests_per_s,
        cells_per_s=service.cells_per_s if cells_per_s is None else cells_per_s,
        timeout_s=timeout_s,
        retries=retries,
    )
    if max_cells is not None and max_cells < 0:
        raise InputError(f"{argument('max_cells')} is {max_cells}. Make it 0 or more.")
    options = TableOptions(columns, encoding, sheet, decimal_comma, crs=read_crs(crs))
    table = orders_input(places, "places")
    points = _distinct(read_places(table, options), source_of(table), fleet)
    zone = zone_to_keep(path, timezone) or zone_around(points)
    schedule = read_schedule(service, zone, every, duration, sweep, start)
    meter = Meter(math.inf if max_cells is None else max_cells)
    client = None if dry_run else Client(service, url, read_key(service.name), manners, meter)
    pairs = all_pairs(points, service, cells_per_request)
    if max_cells:
        pairs = within_budget(pairs, max_cells, schedule.rounds, path)

    if schedule.kind == "repeat":
        _warn_if_too_slow(pairs, manners, schedule.step_s)

    rounds = Rounds(path, zone, pairs, schedule, meter, client)
    if client is None:
        stopped, detail = _work(rounds, _job(rounds))
    else:
        with _alone(path, service.name), client.session:
            stopped, detail = _work_and_record(rounds, _job(rounds))
    return CaptureReport(
        provider=service.name,
        dry_run=dry_run,
        timezone=zone.key,
        places=len(points),
        pairs=int(pairs.wanted.sum()),
        rounds=rounds.begun,
        requests=meter.requests,
        billed_cells=meter.billed_cells,
        captured=rounds.outcomes[None],
        failed={cause: count for cause, count in rounds.outcomes.most_common() if cause},
        already_stored=rounds.reused,
        stopped=stopped,
        reason=explain(stopped, service.name, detail),
    )


def _distinct(listed: list[Point], source: Source, fleet: FleetLike | None) -> Floats:
    """Add the depots, round to the six decimals that services take, and drop repeats."""
    depots = read_fleet(fleet).depots if fleet is not None else ()
    positions = np.array([*listed, *((depot.lon, depot.lat) for depot in depots)]).reshape(-1, 2)
    points = np.unique(positions.round(6), axis=0)
    if len(points) < 2:
        raise InputError(
            f"{source}: it has fewer than two different places. Add rows, or {argument('fleet')}."
        )
    return points


def _warn_if_too_slow(pairs: Pairs, manners: Manners, step_s: float) -> None:
    round_s = sum(manners.pause_s(len(a) * len(b)) for a, b in pairs.whole_round)
    if round_s > step_s:
        _log.warning(
            f"At this pace a round takes %s, which is longer than {argument('every')}, so some "
            "will be skipped. "
            "Capture less often or fewer places, or raise the pace if your account allows it.",
            dt.timedelta(seconds=math.ceil(round_s)),
        )


@contextmanager
def _alone(db: Path, provider: str) -> Iterator[None]:
    """Keep a cron job from overlapping the last, which would pay for the same round twice."""
    db.parent.mkdir(parents=True, exist_ok=True)
    try:
        with filelock.FileLock(f"{db.resolve()}.{provider}.lock", blocking=False):
            yield
    except filelock.Timeout:
        raise ColdrouteError(
            f"{db}: another capture from {provider} is running. Let it end, or stop it first."
        ) from None


def _job(rounds: Rounds) -> Job:
    """Return the open job with the same places, provider and schedule, or a new one."""
    pairs, schedule, job = rounds.pairs, rounds.schedule, None
    identity = repr((pairs.provider.name, *vars(schedule).values(), pairs.places.tolist()))
    digest = hashlib.sha256(identity.encode()).hexdigest()
    if not database.is_blank(rounds.db):
        with database.reading(rounds.db, needs="nothing") as connection:
            job = capture_jobs.find_open(connection, digest, now())
    if job:
        _log.info("Resuming the capture of %s.", f"{job.started_at.astimezone(rounds.zone):%F %R}")
        rounds.is_resumed = True
        rounds.meter.cells_left -= job.billed_cells
        return job
    if schedule.first_departure and schedule.first_departure < now():
        raise InputError(
            f"{argument('start', flag='--from')} is in the past. "
            "Give a time to come, or leave it out."
        )
    return Job(digest, now())


def _work(rounds: Rounds, job: Job) -> tuple[str | None, str]:
    """Run the rounds. Return the code for why they are incomplete, and the service's words."""
    try:
        rounds.run(job.started_at)
    except StopError as stop:
        if stop.cause != "max_cells" or not rounds.last_failure:
            return stop.cause, str(stop)
    except KeyboardInterrupt:
        return "interrupted", ""
    if rounds.last_failure:
        return "unavailable", rounds.last_failure
    is_fruitless = rounds.outcomes.total() and not (rounds.outcomes[None] or rounds.reused)
    return "no_times" if is_fruitless else None, ""


def _work_and_record(rounds: Rounds, job: Job) -> tuple[str | None, str]:
    """Keep the job open while it runs, so that a kill at any moment leaves it open."""
    kind = rounds.schedule.kind
    with database.writing(rounds.db) as connection:
        city.save_zone(connection, rounds.zone)
        open_until = rounds.schedule.end(job.started_at) if kind == "repeat" else None
        capture_jobs.save(connection, job, open_until)
    spool.recover(rounds.db, rounds.pairs.provider.name)

    def add_to_bill(cells: int) -> None:
        with database.writing(rounds.db, patient=True) as connection:
            capture_jobs.add_to_bill(connection, job, cells)

    if kind == "repeat" and math.isfinite(rounds.meter.cells_left):
        rounds.meter.on_charge = add_to_bill  # so that no number of restarts gets round the cap
    stopped, detail = _work(rounds, job)
    retries_ate_the_budget = stopped == "max_cells" and rounds.pairs.is_rationed
    has_gaps = stopped == "unavailable" or retries_ate_the_budget or NO_ANSWER in rounds.outcomes
    if kind != "repeat" and (
        stopped in (None, "no_times", "unavailable") or retries_ate_the_budget
    ):
        stays_open = kind == "sweep" and has_gaps
        with database.writing(rounds.db, patient=True) as connection:
            capture_jobs.save(
                connection, job, None if stays_open else now() + has_gaps * _TIME_TO_MEND
            )
    return stopped, detail
