"""Makes events refer to the orders that are planned, where those are parts of the ones given."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from coldroute.errors import Source
from coldroute.model.inputs.deliveries import PART_OF
from coldroute.model.inputs.events import Event
from coldroute.model.inputs.fleet import Fleet
from coldroute.model.results.run import Run
from coldroute.planning.order_parts import split_and_pair


def events_by_part(events: Sequence[Event], run: Run, fleet: Fleet, source: Source) -> list[Event]:
    """Split and pair the orders that are added together, and cancel all the parts of an order."""
    known, by_part = dict(run.orders), []
    for (time_s, kind), group in groupby(events, lambda event: (event.time_s, event.kind)):
        if kind == "add":
            added = split_and_pair([event.order for event in group if event.order], fleet, source)
            known |= {order.id: order for order in added}
            by_part += [
                Event(time_s=time_s, kind=kind, order_id=order.id, order=order, line=order.line)
                for order in added
            ]
            continue
        for event in group:
            is_whole = kind == "cancel" and event.order_id not in known
            whole = event.order_id if is_whole else None
            parts = [
                name for name, o in known.items() if whole and o.other_columns.get(PART_OF) == whole
            ]
            by_part += [replace(event, order_id=name) for name in parts] or [event]
    return by_part
