"""What a batch did, and how its alternatives compare."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from coldroute.model.problem.plan import Objectives
from coldroute.model.results.short_repr import short_repr

_AVERAGED_KEYS = ("seed", "date")
"""These keys are samples and not alternatives, so a comparison takes the mean over them."""


@dataclass(frozen=True, kw_only=True)
class JobResult:
    """One job of a batch, with the figures of its run's first plan."""

    name: str
    entry: str
    varied: Mapping[str, str]
    status: str
    """One of planned, skipped (it was done before) and failed."""
    db: Path
    error: str = ""
    run: int | None = None
    out: Path | None = None
    served: int = 0
    unassigned: int = 0
    vehicles: int = 0
    objectives: Objectives | None = None
    note: str = ""

    __repr__ = short_repr


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """One choice of an entry's settings, as a mean over its seeds and dates."""

    entry: str
    choice: Mapping[str, str]
    runs: int
    failed: int
    unassigned: float
    vehicles: float
    objectives: Objectives
    total: float
    """The sum of the objectives. `least_total` and `most_total` are its range over the runs."""
    least_total: float
    most_total: float

    __repr__ = short_repr


@dataclass(frozen=True, kw_only=True)
class BatchReport:
    """The jobs in the file's order, and each entry's alternatives with the best first."""

    jobs: tuple[JobResult, ...]
    comparison: tuple[Alternative, ...]

    __repr__ = short_repr

    @property
    def ok(self) -> bool:
        """Whether no job failed."""
        return all(job.status != "failed" for job in self.jobs)


def compare(jobs: Iterable[JobResult]) -> tuple[Alternative, ...]:
    """Rank by orders left out, then by cost. A mean that lacks some of its jobs comes last."""
    groups: dict[str, dict[object, list[JobResult]]] = defaultdict(lambda: defaultdict(list))
    for job in jobs:
        groups[job.entry][tuple(_choice(job).items())].append(job)
    return tuple(
        alternative
        for choices in groups.values()
        for alternative in sorted(
            filter(None, map(_mean, choices.values())),
            key=lambda each: (each.failed, each.unassigned, each.total),
        )
    )


def _choice(job: JobResult) -> dict[str, str]:
    return {key: value for key, value in job.varied.items() if key not in _AVERAGED_KEYS}


def _mean(jobs: list[JobResult]) -> Alternative | None:
    done = [job for job in jobs if job.objectives]
    costs = [job.objectives for job in jobs if job.objectives]
    if not done:
        return None
    totals = [sum(objectives) for objectives in costs]
    return Alternative(
        entry=jobs[0].entry,
        choice=_choice(jobs[0]),
        runs=len(done),
        failed=len(jobs) - len(done),
        unassigned=fmean(job.unassigned for job in done),
        vehicles=fmean(job.vehicles for job in done),
        objectives=Objectives(*map(fmean, zip(*costs, strict=True))),
        total=fmean(totals),
        least_total=min(totals),
        most_total=max(totals),
    )
