"""Plans refrigerated deliveries on real roads, at the speeds those roads have at each hour.

The names in `__all__` are the public API. Every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from coldroute.errors import ColdrouteError, InputError
    from coldroute.jobs.batching.job import batch
    from coldroute.jobs.batching.report import Alternative, BatchReport, JobResult
    from coldroute.jobs.capturing.job import capture
    from coldroute.jobs.capturing.report import CaptureReport
    from coldroute.jobs.checking import CheckReport, check
    from coldroute.jobs.demo import DemoReport, demo
    from coldroute.jobs.eta import EtaReport, eta
    from coldroute.jobs.exporting import export_run, export_speeds
    from coldroute.jobs.fitting import fit
    from coldroute.jobs.graph import to_networkx
    from coldroute.jobs.planning import plan
    from coldroute.jobs.purging import PurgeReport, purge
    from coldroute.jobs.readings import SpeedsReport, ingest_speeds
    from coldroute.jobs.records import info, load_run, runs
    from coldroute.jobs.revising.job import reschedule
    from coldroute.jobs.roads import RoadsReport, ingest_osm
    from coldroute.jobs.simulating import Simulated, SimulatedRoute, simulate
    from coldroute.jobs.solving import Solved, SolvedPlan, SolvedRoute, solve
    from coldroute.jobs.trips import TripsReport, ingest_trips
    from coldroute.model.checker import Violation
    from coldroute.model.city import CityInfo, FitSummary, Validation
    from coldroute.model.deliveries import Delivery, OrderLine
    from coldroute.model.plan import Objectives
    from coldroute.model.run import (
        Baseline,
        Change,
        Revision,
        Run,
        RunSummary,
        TimedPause,
        TimedPlan,
        TimedRoute,
        TimedStop,
        Unassigned,
    )
    from coldroute.model.search import Effort, Search

__all__ = [
    "Alternative",
    "Baseline",
    "BatchReport",
    "CaptureReport",
    "Change",
    "CheckReport",
    "CityInfo",
    "ColdrouteError",
    "Delivery",
    "DemoReport",
    "Effort",
    "EtaReport",
    "FitSummary",
    "InputError",
    "JobResult",
    "Objectives",
    "OrderLine",
    "PurgeReport",
    "Revision",
    "RoadsReport",
    "Run",
    "RunSummary",
    "Search",
    "Simulated",
    "SimulatedRoute",
    "Solved",
    "SolvedPlan",
    "SolvedRoute",
    "SpeedsReport",
    "TimedPause",
    "TimedPlan",
    "TimedRoute",
    "TimedStop",
    "TripsReport",
    "Unassigned",
    "Validation",
    "Violation",
    "batch",
    "capture",
    "check",
    "demo",
    "eta",
    "export_run",
    "export_speeds",
    "fit",
    "info",
    "ingest_osm",
    "ingest_speeds",
    "ingest_trips",
    "load_run",
    "plan",
    "purge",
    "reschedule",
    "runs",
    "simulate",
    "solve",
    "to_networkx",
]

# A name is imported when it is first used, so a command pays only for the libraries that it needs.
_MODULES = {
    "errors": "ColdrouteError InputError",
    "jobs.batching.job": "batch",
    "jobs.batching.report": "Alternative BatchReport JobResult",
    "jobs.capturing.job": "capture",
    "jobs.capturing.report": "CaptureReport",
    "jobs.checking": "CheckReport check",
    "jobs.demo": "DemoReport demo",
    "jobs.eta": "EtaReport eta",
    "jobs.exporting": "export_run export_speeds",
    "jobs.fitting": "fit",
    "jobs.graph": "to_networkx",
    "jobs.planning": "plan",
    "jobs.purging": "PurgeReport purge",
    "jobs.readings": "SpeedsReport ingest_speeds",
    "jobs.records": "info load_run runs",
    "jobs.revising.job": "reschedule",
    "jobs.roads": "RoadsReport ingest_osm",
    "jobs.simulating": "Simulated SimulatedRoute simulate",
    "jobs.solving": "Solved SolvedPlan SolvedRoute solve",
    "jobs.trips": "TripsReport ingest_trips",
    "model.checker": "Violation",
    "model.city": "CityInfo FitSummary Validation",
    "model.deliveries": "Delivery OrderLine",
    "model.plan": "Objectives",
    "model.run": (
        "Baseline Change Revision Run RunSummary "
        "TimedPause TimedPlan TimedRoute TimedStop Unassigned"
    ),
    "model.search": "Effort Search",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names.split():
                return getattr(import_module(f"coldroute.{module}"), name)
        raise AttributeError(f"module 'coldroute' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __all__
