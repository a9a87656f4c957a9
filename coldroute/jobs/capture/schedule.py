"""The times of a capture's rounds. A round requests each pair once."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo

from coldroute.argument_names import argument
from coldroute.errors import InputError
from coldroute.ingest.durations import DurationLike, read_duration_s
from coldroute.ingest.providers import PROVIDERS
from coldroute.ingest.providers.interface import Provider

_WEEK = dt.timedelta(weeks=1)
_MIN_LEAD_TIME = dt.timedelta(minutes=2)
"""Services refuse a departure in the past, so a forecast keeps this far ahead of their clocks."""
_MAX_ROUNDS = 1_000_000


@dataclass(frozen=True)
class CaptureSchedule:
    """One round now, live rounds at intervals, or a sweep over future departures."""

    kind: Literal["once", "repeat", "sweep"] = "once"
    step_s: float = 0.0
    rounds: int = 1
    first_departure: dt.datetime | None = None

    def round_times(self, started_at: dt.datetime, zone: ZoneInfo) -> list[dt.datetime]:
        """Return when each round is due, or the departure that it asks about."""
        first = started_at
        if self.kind == "sweep":
            first = self.first_departure or _round_up(
                started_at + _MIN_LEAD_TIME, self.step_s, zone
            )
        return [first + dt.timedelta(seconds=self.step_s * n) for n in range(self.rounds)]

    def end(self, started_at: dt.datetime) -> dt.datetime:
        """Return when the last live round's interval ends."""
        return started_at + dt.timedelta(seconds=self.step_s * self.rounds)

    def is_missed(self, round_at: dt.datetime, now: dt.datetime) -> bool:
        """Return whether a live round's interval has ended, so that the next round is due."""
        return self.kind == "repeat" and (now - round_at).total_seconds() >= self.step_s


def read_schedule(
    provider: Provider,
    zone: ZoneInfo,
    every: DurationLike | None,
    duration: DurationLike | None,
    sweep: DurationLike | None,
    start: dt.datetime | str | None,
) -> CaptureSchedule:
    """Validate the arguments that say when to capture."""
    if sweep is not None:
        if duration is not None:
            raise InputError(
                f"Give {argument('duration')} to capture live traffic, or {argument('sweep')}, "
                "but not both."
            )
        if not provider.takes_departure:
            supporting = " or ".join(name for name, p in PROVIDERS.items() if p.takes_departure)
            raise InputError(
                f"{argument('sweep')}: {provider.name} tells only of the traffic now. "
                f"Give {argument('every')} and {argument('duration')} instead, or use {supporting}."
            )
        step_s = read_duration_s("1h" if every is None else every, argument("every"))
        return CaptureSchedule(
            kind="sweep",
            step_s=step_s,
            rounds=_count_rounds(sweep, "sweep", step_s),
            first_departure=_read_start(start, zone),
        )
    if start is not None:
        raise InputError(
            f"{argument('start', flag='--from')} is the first departure of a sweep. "
            f"Add {argument('sweep')}, or leave it out."
        )
    if every is None and duration is None:
        return CaptureSchedule()
    if every is None or duration is None:
        raise InputError(
            f"{argument('every')} and {argument('duration')} go together. Give both, such as "
            f"{argument('every', '30m')} and {argument('duration', '3d')}."
        )
    step_s = read_duration_s(every, argument("every"))
    return CaptureSchedule(
        kind="repeat", step_s=step_s, rounds=_count_rounds(duration, "duration", step_s)
    )


def future_departure(departure: dt.datetime, now: dt.datetime, zone: ZoneInfo) -> dt.datetime:
    """Move a departure that has passed, in a slow or resumed sweep, on by whole weeks."""
    local = departure.astimezone(zone)
    while local < now + _MIN_LEAD_TIME:
        local += _WEEK
    return local.astimezone(dt.UTC)


def _count_rounds(span: DurationLike, name: str, step_s: float) -> int:
    """Return how many rounds cover `span`, which is the value of the argument `name`."""
    rounds = max(math.ceil(round(read_duration_s(span, argument(name)) / step_s, 6)), 1)
    if rounds > _MAX_ROUNDS:
        raise InputError(
            f"{argument(name, str(span))} makes {rounds:,} rounds. "
            f"Give a longer {argument('every')}."
        )
    return rounds


def _round_up(moment: dt.datetime, step_s: float, zone: ZoneInfo) -> dt.datetime:
    """Round up to a whole step, or a whole hour, on the local clock."""
    offset = moment.astimezone(zone).utcoffset() or dt.timedelta()
    local_s, unit_s = (moment + offset).timestamp(), min(step_s, 3600.0)
    return dt.datetime.fromtimestamp(math.ceil(local_s / unit_s) * unit_s, dt.UTC) - offset


def _read_start(start: dt.datetime | str | None, zone: ZoneInfo) -> dt.datetime | None:
    if start is None:
        return None
    try:
        moment = dt.datetime.fromisoformat(start) if isinstance(start, str) else start
        if not 1970 < moment.year < 2200:
            raise ValueError
    except ValueError:
        raise InputError(
            f"{argument('start', flag='--from')} '{start}' is not a time. "
            "Write it as 2027-04-12 or 2027-04-12T06:00."
        ) from None
    return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(dt.UTC)
