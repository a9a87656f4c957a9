"""Validates the arguments of `capture`, and starts or resumes its job."""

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
from coldroute.ingest.crs import read_crs
from coldroute.ingest.durations import DurationLike
from coldroute.ingest.fleet.reader import FleetLike, read_fleet
from coldroute.ingest.orders.from_deliveries import OrdersLike, orders_input
from coldroute.ingest.places import GivenPlace, read_places
from coldroute.ingest.providers import find_provider
from coldroute.ingest.providers.api_keys import read_key
from coldroute.ingest.providers.client import BillingMeter, ProviderClient, RateLimits
from coldroute.ingest.providers.interface import NonRetryableError
from coldroute.ingest.providers.transport import read_base_url
from coldroute.ingest.tables.reader import TableOptions
from coldroute.ingest.zone_and_country import zone_around
from coldroute.jobs.capture.pairs import PairSelection, all_pairs, within_budget
from coldroute.jobs.capture.report import CaptureReport, stop_message
from coldroute.jobs.capture.rounds import RoundRunner, now
from coldroute.jobs.capture.schedule import read_schedule
from coldroute.jobs.common.addresses import Locator, warn_of_doubts
from coldroute.jobs.common.arguments import PathLike
from coldroute.jobs.common.timezone import zone_to_keep
from coldroute.model.arrays import Floats
from coldroute.model.inputs.captures import NO_ANSWER
from coldroute.store import capture_jobs, city, database, reply_journal
from coldroute.store.capture_jobs import CaptureJob

_log = logging.getLogger(__name__)
_GAP_RETRY_WINDOW = dt.timedelta(minutes=10)
"""How long a live round with gaps can be resumed.

Without a limit, one pair that always fails would keep a cron job from starting a new round.
"""


def capture(
    places: OrdersLike,
    *,
    provider: str,
    db: PathLike,
    fleet: FleetLike | None = None,
    every: DurationLike | None = None,
    duration: DurationLike | None = None,
    sweep: DurationLike | None = None,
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
    url = read_base_url(service.base_url if base_url is None else base_url, argument("base_url"))
    limits = RateLimits(
        requests_per_s=service.requests_per_s if requests_per_s is None else requests_per_s,
        cells_per_s=service.cells_per_s if cells_per_s is None else cells_per_s,
        timeout_s=timeout_s,
        retries=retries,
    )
    if max_cells is not None and max_cells < 0:
        raise InputError(f"{argument('max_cells')} is {max_cells}. Make it 0 or more.")
    options = TableOptions(
        columns=columns,
        encoding=encoding,
        sheet=sheet,
        decimal_comma=decimal_comma,
        crs=read_crs(crs),
    )
    table, given = read_places(orders_input(places, "places"), options)
    points = _distinct_places(given, table.source, fleet, Locator(path))
    zone = zone_to_keep(path, timezone) or zone_around(points)
    schedule = read_schedule(service, zone, every, duration, sweep, start)
    meter = BillingMeter(math.inf if max_cells is None else max_cells)
    client = None
    if not dry_run:
        client = ProviderClient(service, url, read_key(service.name), limits, meter)
    pairs = all_pairs(points, service, cells_per_request)
    if max_cells:
        pairs = within_budget(pairs, max_cells, schedule.rounds, path)

    if schedule.kind == "repeat":
        _warn_if_too_slow(pairs, limits, schedule.step_s)

    runner = RoundRunner(
        db=path, zone=zone, pairs=pairs, schedule=schedule, meter=meter, client=client
    )
    if client is None:
        stopped, detail = _run_rounds(runner, _find_or_create_job(runner))
    else:
        with _capture_lock(path, service.name), client.session:
            stopped, detail = _run_and_record(runner, _find_or_create_job(runner))
    return CaptureReport(
        provider=service.name,
        dry_run=dry_run,
        timezone=zone.key,
        places=len(points),
        pairs=int(pairs.wanted.sum()),
        rounds=runner.rounds_started,
        requests=meter.requests,
        billed_cells=meter.billed_cells,
        captured=runner.outcomes[None],
        failed={cause: count for cause, count in runner.outcomes.most_common() if cause},
        already_stored=runner.already_stored,
        stopped=stopped,
        reason=stop_message(stopped, service.name, detail),
    )


def _distinct_places(
    given: list[GivenPlace], source: Source, fleet: FleetLike | None, locator: Locator
) -> Floats:
    """Find the addresses, add the depots, round to the services' six decimals, and drop repeats."""
    matches = locator.locate(source, given)
    warn_of_doubts(source, given, matches)
    found = ((match or place).position for place, match in zip(given, matches, strict=True))
    listed = filter(None, found)
    depots = locator.fleet(read_fleet(fleet)).depots if fleet is not None else ()
    positions = np.array([*listed, *((depot.lon, depot.lat) for depot in depots)]).reshape(-1, 2)
    points = np.unique(positions.round(6), axis=0)
    if len(points) < 2:
        raise InputError(
            f"{source}: it has fewer than two different places. "
            f"Add rows, or give {argument('fleet')}."
        )
    return points


def _warn_if_too_slow(pairs: PairSelection, limits: RateLimits, step_s: float) -> None:
    round_s = sum(limits.interval_s(len(a) * len(b)) for a, b in pairs.whole_round)
    if round_s > step_s:
        _log.warning(
            "At this pace a round takes %s, which is longer than %s, so some will be skipped. "
            "Capture less often or fewer places, or raise the pace if your account allows it.",
            dt.timedelta(seconds=math.ceil(round_s)),
            argument("every"),
        )


@contextmanager
def _capture_lock(db: Path, provider: str) -> Iterator[None]:
    """Lock out other captures from this provider, which would pay for the same round twice."""
    db.parent.mkdir(parents=True, exist_ok=True)
    try:
        with filelock.FileLock(f"{db.resolve()}.{provider}.lock", blocking=False):
            yield
    except filelock.Timeout:
        raise ColdrouteError(
            f"{db}: another capture from {provider} is running. Let it end, or stop it first."
        ) from None


def _find_or_create_job(runner: RoundRunner) -> CaptureJob:
    """Return the open job with the same places, provider and schedule, or a new one."""
    pairs, schedule, job = runner.pairs, runner.schedule, None
    # Databases store the digest, so it depends on the order and values of the schedule's fields.
    identity = repr((pairs.provider.name, *vars(schedule).values(), pairs.places.tolist()))
    digest = hashlib.sha256(identity.encode()).hexdigest()
    if not database.is_blank(runner.db):
        with database.reading(runner.db, needs="nothing") as connection:
            job = capture_jobs.find_open(connection, digest, now())
    if job:
        _log.info("Resuming the capture of %s.", f"{job.started_at.astimezone(runner.zone):%F %R}")
        runner.is_resumed = True
        runner.meter.cells_left -= job.billed_cells
        return job
    if schedule.first_departure and schedule.first_departure < now():
        raise InputError(
            f"{argument('start', flag='--from')} is in the past. "
            "Give a time to come, or leave it out."
        )
    return CaptureJob(digest, now())


def _run_rounds(runner: RoundRunner, job: CaptureJob) -> tuple[str | None, str]:
    """Run the rounds. Return the code for why they are incomplete, and the error's text."""
    try:
        runner.run(job.started_at)
    except NonRetryableError as stop:
        if stop.cause != "max_cells" or not runner.last_failure:
            return stop.cause, str(stop)
    except KeyboardInterrupt:
        return "interrupted", ""
    if runner.last_failure:
        return "unavailable", runner.last_failure
    has_no_times = runner.outcomes.total() and not (runner.outcomes[None] or runner.already_stored)
    return ("no_times" if has_no_times else None), ""


def _run_and_record(runner: RoundRunner, job: CaptureJob) -> tuple[str | None, str]:
    """Run the rounds with the job stored as open, so that it can be resumed after any kill."""
    kind = runner.schedule.kind
    with database.writing(runner.db) as connection:
        city.save_zone(connection, runner.zone)
        open_until = runner.schedule.end(job.started_at) if kind == "repeat" else None
        capture_jobs.save(connection, job, open_until)
    reply_journal.recover(runner.db, runner.pairs.provider.name)

    def add_to_bill(cells: int) -> None:
        with database.writing(runner.db, wait_forever=True) as connection:
            capture_jobs.add_to_bill(connection, job, cells)

    if kind == "repeat" and math.isfinite(runner.meter.cells_left):
        runner.meter.on_charge = add_to_bill  # so that no number of restarts gets round the cap
    stopped, detail = _run_rounds(runner, job)
    retries_spent_budget = stopped == "max_cells" and runner.pairs.is_budget_limited
    has_gaps = stopped == "unavailable" or retries_spent_budget or NO_ANSWER in runner.outcomes
    has_ended = stopped in (None, "no_times", "unavailable") or retries_spent_budget
    if kind != "repeat" and has_ended:
        with database.writing(runner.db, wait_forever=True) as connection:
            if not has_gaps:
                open_until = now()
            else:
                open_until = None if kind == "sweep" else now() + _GAP_RETRY_WINDOW
            capture_jobs.save(connection, job, open_until)
    return stopped, detail
