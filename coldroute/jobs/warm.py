"""`warm`: compile the kernels now, by running a small invented day."""

import logging
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from coldroute import progress
from coldroute.jobs.demo import demo
from coldroute.jobs.plan import plan
from coldroute.jobs.reschedule import reschedule
from coldroute.model.inputs.search_settings import Search

_log = logging.getLogger(__name__)
_SEARCH, _BRIEF = (Search(iterations=count, threads=2) for count in (60, 6))
_COPIES = 5
"""So many of each of the demo's orders are enough for the search to share a plan by regions."""


def warm() -> None:
    """Compile what `fit`, `eta`, `plan`, `check` and `reschedule` need, so that none waits later.

    The result is kept in the user's cache folder, or in COLDROUTE_CACHE.
    """
    with tempfile.TemporaryDirectory() as folder:
        with _step("roads, speeds and the search"):
            run = demo(out=folder, search=_SEARCH).run
        db, orders = f"{folder}/helsinki.duckdb", list(run.orders.values())
        many = [replace(o, id=f"{o.id}-{n}") for o in orders for n in range(_COPIES)]
        fleet = tomllib.loads(run.fleet_toml)
        fleet["vehicles"][0]["count"] = len(orders)
        with _step("large days"):
            plan(many, fleet=fleet, db=db, date=run.date, search=_BRIEF)
            run = plan(orders, fleet=fleet, db=db, date=run.date, search=_BRIEF, start=run)
        with _step("rescheduling"):
            stop = list(run.plan().routes.values())[-1].stops[-1]
            closure = {"time": "07:30", "type": "close", "to_order": stop.order_id}
            reschedule(run, [closure | {"duration_min": 30}], db=db, search=_SEARCH)


@contextmanager
def _step(what: str) -> Iterator[None]:
    """Announce one part, and hide the notices and warnings about the invented day."""
    _log.info("Preparing %s.", what)
    library = logging.getLogger("coldroute")
    level = library.level
    library.setLevel(logging.ERROR)
    try:
        with progress.step(what.capitalize()):
            yield
    finally:
        library.setLevel(level)
