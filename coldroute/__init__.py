"""Plans refrigerated deliveries on real roads, at the speeds those roads have at each hour.

The names in `__all__` are the public API. Every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from coldroute.errors import ColdrouteError, InputError
    from coldroute.jobs.batch.job import batch
    from coldroute.jobs.batch.report import Alternative, BatchReport, JobResult
    from coldroute.jobs.capture.job import capture
    from coldroute.jobs.capture.report import CaptureReport
    from coldroute.jobs.check import CheckReport, check
    from coldroute.jobs.demo import DemoReport, demo
    from coldroute.jobs.eta import EtaReport, eta
    from coldroute.jobs.export import export_run, export_speeds
    from coldroute.jobs.fit import fit
    from coldroute.jobs.geocode import GeocodeReport, geocode
    from coldroute.jobs.info import info
    from coldroute.jobs.ingest_osm import RoadsReport, ingest_osm
    from coldroute.jobs.ingest_speeds import SpeedsReport, ingest_speeds
    from coldroute.jobs.ingest_trips import TripsReport, ingest_trips
    from coldroute.jobs.plan import plan
    from coldroute.jobs.purge import PurgeReport, purge
    from coldroute.jobs.reschedule import reschedule
    from coldroute.jobs.runs import load_run, runs
    from coldroute.jobs.simulate import simulate
    from coldroute.jobs.solve import solve
    from coldroute.jobs.to_networkx import to_networkx
    from coldroute.jobs.warm import warm
    from coldroute.model.checker.evaluation import Violation
    from coldroute.model.inputs.address_match import AddressMatch
    from coldroute.model.inputs.deliveries import Delivery, OrderLine
    from coldroute.model.inputs.search_settings import Effort, Search
    from coldroute.model.problem.plan import Objectives
    from coldroute.model.results.city_info import CityInfo, FitSummary, Validation
    from coldroute.model.results.instance_results import (
        Simulated,
        SimulatedRoute,
        Solved,
        SolvedPlan,
        SolvedRoute,
        VroomSolved,
    )
    from coldroute.model.results.run import (
        Baseline,
        Change,
        EvenDays,
        Revision,
        Run,
        RunSummary,
        TimedPause,
        TimedPlan,
        TimedRoute,
        TimedStop,
        Unassigned,
    )
    from coldroute.model.results.shortlist import ShortlistEntry

__all__ = [
    "AddressMatch",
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
    "EvenDays",
    "FitSummary",
    "GeocodeReport",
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
    "ShortlistEntry",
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
    "VroomSolved",
    "batch",
    "capture",
    "check",
    "demo",
    "eta",
    "export_run",
    "export_speeds",
    "fit",
    "geocode",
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
    "warm",
]

# A name is imported when it is first used, so a command pays only for the libraries that it needs.
_MODULES = {
    "errors": "ColdrouteError InputError",
    "jobs.batch.job": "batch",
    "jobs.batch.report": "Alternative BatchReport JobResult",
    "jobs.capture.job": "capture",
    "jobs.capture.report": "CaptureReport",
    "jobs.check": "CheckReport check",
    "jobs.demo": "DemoReport demo",
    "jobs.eta": "EtaReport eta",
    "jobs.export": "export_run export_speeds",
    "jobs.fit": "fit",
    "jobs.geocode": "GeocodeReport geocode",
    "jobs.to_networkx": "to_networkx",
    "jobs.plan": "plan",
    "jobs.purge": "PurgeReport purge",
    "jobs.ingest_speeds": "SpeedsReport ingest_speeds",
    "jobs.info": "info",
    "jobs.runs": "load_run runs",
    "jobs.reschedule": "reschedule",
    "jobs.ingest_osm": "RoadsReport ingest_osm",
    "jobs.simulate": "simulate",
    "jobs.solve": "solve",
    "jobs.warm": "warm",
    "jobs.ingest_trips": "TripsReport ingest_trips",
    "model.checker.evaluation": "Violation",
    "model.results.city_info": "CityInfo FitSummary Validation",
    "model.inputs.address_match": "AddressMatch",
    "model.inputs.deliveries": "Delivery OrderLine",
    "model.problem.plan": "Objectives",
    "model.results.run": (
        "Baseline Change EvenDays Revision Run RunSummary "
        "TimedPause TimedPlan TimedRoute TimedStop Unassigned"
    ),
    "model.results.shortlist": "ShortlistEntry",
    "model.results.instance_results": (
        "Simulated SimulatedRoute Solved SolvedPlan SolvedRoute VroomSolved"
    ),
    "model.inputs.search_settings": "Effort Search",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names.split():
                return getattr(import_module(f"coldroute.{module}"), name)
        raise AttributeError(f"module 'coldroute' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __all__
