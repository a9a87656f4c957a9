"""Summaries of a city's database and of its fitted speeds."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass

from coldroute.model.results.short_repr import short_repr


@dataclass(frozen=True, kw_only=True)
class Validation:
    """Mean absolute errors on the latest days, before the fit saw them, beside the baselines'."""

    first_day: dt.date
    trips: int
    error_s: Mapping[str, float]
    """By model: the fit, and each baseline."""
    error_s_by_hour: Mapping[int, Mapping[str, float]]

    __repr__ = short_repr


@dataclass(frozen=True, kw_only=True)
class FitSummary:
    """How a city's speeds were fitted."""

    fitted_at: dt.datetime
    trips: int
    road_share: float
    """The share of the roads that have a reading or lie on some trip's path."""
    trip_overhead_s: float
    """What every trip takes beyond its driving."""
    readings: int = 0
    validation: Validation | None = None
    """None if there were too few trips, or days, to hold some back."""

    __repr__ = short_repr


@dataclass(frozen=True, kw_only=True)
class CityInfo:
    """The contents of a city's database."""

    schema_version: int
    timezone: str
    note: str
    roads_source: str
    roads: int
    junctions: int
    road_km: float
    trip_files: Mapping[str, int]
    """The rows that each file added."""
    usable_trips: int
    set_aside: Mapping[str, int]
    """The trips that are not used, by cause."""
    captures: Mapping[str, int]
    """The captured times, by provider."""
    failed_captures: Mapping[str, int]
    """The captured cells without a time, by cause."""
    fit: FitSummary | None
    fit_is_stale: bool
    """Whether there are usable trips or captures that the speeds have not seen."""
    runs: int
    addresses: int = 0
    corrected_addresses: int = 0

    __repr__ = short_repr
