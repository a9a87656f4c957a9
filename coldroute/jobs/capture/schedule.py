"""When a capture's rounds fall. A round asks for each pair once."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo

from coldroute.argument_names import argument
from coldroute.errors import InputError
from coldroute.ingest.durations import Span, read_span_s
from coldroute.ingest.providers import PROVIDERS
from coldroute.ingest.providers.base import Provider

_WEEK = dt.timedelta(weeks=1)
_NOTICE = dt.timedelta(minutes=2)
"""Services refuse a departure in the past, so a forecast keeps this far ahead of their clocks."""
_MOST_ROUNDS = 1_000_000


@dataclass(frozen=True)
class Schedule:
    """One round now, live rounds at intervals, or a sweep over future departures."""

    kind: Literal["once", "repeat", "sweep"] = "once"
    step_s: float = 0.0
    rounds: int = 1
    first_departure: dt.datetime | None = None

    def round_times(self, started_at: dt.datetime, zone: ZoneInfo) -> list[dt.datetime]:
        """Return when each round is due, or the departure that it asks about."""
        first = started_at
        if self.kind == "sweep":
            first = self.first_departure or _next_whole(started_at + _NOTICE, self.step_s, zone)
        return [first + dt.timedelta(seconds=self.step_s * n) for n in range(self.rounds)]

    def end(self, started_at: dt.datetime) -> dt.datetime:
        """Return when the last live round's turn is over."""
        return started_at + dt.timedelta(seconds=self.step_s * self.rounds)

    def is_missed(self, round_at: dt.datetime, now: dt.datetime) -> bool:
        """Return whether a live round's turn has passed to the next."""
        return self.kind == "repeat" and (now - round_at).total_seconds() >= self.step_s


def read_schedule(
    provider: Provider,
    zone: ZoneInfo,
    every: Span | None,
    duration: Span | None,
    sweep: Span | None,
    start: dt.datetime | str | None,
) -> Schedule:
    """Validate the arguments that say when to capture."""
    if sweep is not None:
        if duration is not None:
            raise InputError(
                f"Give {argument('duration')} to capture live traffic, or {argument('sweep')}, but "
                "not both."
            )
        if not provider.takes_departure:
            able = " or ".join(name for name, p in PROVIDERS.items() if p.takes_departure)
            raise InputError(
                f"{argument('sweep')}: {provider.name} tells only of the traffic now. "
                f"Give {argument('every')} and {argument('duration')} instead, or use {able}."
            )
        step_s = read_span_s("1h" if every is None else every, argument("every"))
        return Schedule(
            "sweep", step_s, _rounds(sweep, argument("sweep"), step_s), _read_start(start, zone)
        )
    if start is not None:
        raise InputError(
            f"{argument('start', flag='--from')} is the first departure of a sweep. "
            f"Add {argument('sweep')}, or leave it out."
        )
    if every is None and duration is None:
        return Schedule()
    if every is None or duration is None:
        raise InputError(
            f"{argument('every')} and {argument('duration')} go together, as in: "
            f"{argument('every', '30m')} {argument('duration', '3d')}"
        )
    step_s = read_span_s(every, argument("every"))
    return Schedule("repeat", step_s, _rounds(duration, argument("duration"), step_s))


def still_ahead(departure: dt.datetime, now: dt.datetime, zone: ZoneInfo) -> dt.datetime:
    """Move a departure that a slow or resumed sweep has overtaken to the same time a week on."""
    local = departure.astimezone(zone)
    while local < now + _NOTICE:
        local += _WEEK
    return local.astimezone(dt.UTC)


def _rounds(span: Span, option: str, step_s: float) -> int:
    rounds = max(math.ceil(round(read_span_s(span, option) / step_s, 6)), 1)
    if rounds > _MOST_ROUNDS:
        raise InputError(
            f"{option} {span} makes {rounds:,} rounds. Give a longer {argument('every')}."
        )
    return rounds


def _next_whole(moment: dt.datetime, step_s: float, zone: ZoneInfo) -> dt.datetime:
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
