"""Shows a run or a plan in a notebook: as HTML and SVG, with no script and no network."""

import math
from html import escape

import numpy as np
import pandas as pd

from coldroute.model.arrays import Floats
from coldroute.model.network.roads import OSM_CREDIT
from coldroute.model.results.colours import PALETTE, vehicle_colours
from coldroute.model.results.frames import front_frame
from coldroute.model.results.run import Run, TimedPlan

_SIDE_PX, _MARGIN_PX = 420, 20
_ALERT = "#d00000"


def run_html(run: Run) -> str:
    """Return a map of the first plan, beside a chart of the front and a table of its shortlist."""
    front = front_frame(run).drop(columns="data_note", errors="ignore")
    listed = pd.DataFrame(run.shortlist())[["plan", "label"]].merge(front)
    table = listed.to_html(index=False, float_format="{:,.1f}".format)
    chart = [_front_svg(run)] if len(run.front) > 1 else []
    return _figure(run, repr(run), _map_svg(run, run.plan()), *chart, table)


def plan_html(run: Run, plan: TimedPlan) -> str:
    """Return a map of one plan."""
    return _figure(run, repr(plan), _map_svg(run, plan))


def _figure(run: Run, title: str, *panels: str) -> str:
    footer = " ".join([run.note, OSM_CREDIT if run.has_roads else ""])
    style = "display:flex;flex-wrap:wrap;gap:1em;align-items:flex-start"
    return (
        f'<div><p><code>{escape(title)}</code></p><div style="{style}">{"".join(panels)}</div>'
        f"<p><small>{escape(footer)}</small></p></div>"
    )


def _front_svg(run: Run) -> str:
    """Plot quality loss against crew and transport cost. Plan 1 is the large dot."""
    points = np.array([(sum(plan.objectives[1:]), plan.objectives[0]) for plan in run.front])
    low, high = points.min(axis=0), points.max(axis=0)
    pixels = _to_pixels((points - low) / np.maximum(high - low, 1e-9))
    dots = [
        _dot(pixel, 7 if plan.number == 1 else 3, PALETTE[plan.number == 1], f"Plan {plan.number}")
        for plan, pixel in zip(run.front, pixels, strict=True)
    ]
    label = '<text font-size="12" fill="#444" x="{}" y="{}">{}: {:,.0f} to {:,.0f}</text>'.format
    across = label(130, _SIDE_PX - 4, "\N{RIGHTWARDS ARROW} crew and transport", low[0], high[0])
    up = label(4, 12, "\N{UPWARDS ARROW} quality loss", low[1], high[1])
    return _svg("The front of plans", [*reversed(dots), across, up])


def _map_svg(run: Run, plan: TimedPlan) -> str:
    """Draw the routes and their stops. Unassigned orders within the frame are red."""
    lines = {vehicle: np.array(route.line) for vehicle, route in plan.routes.items()}
    position = {o.id: np.array(o.position) for o in run.orders.values() if o.lon is not None}
    served = [position[stop.order_id] for route in plan.routes.values() for stop in route.stops]
    framed = np.vstack([*lines.values(), *served] or [*position.values()] or [np.zeros(2)])
    centre = (framed.min(axis=0) + framed.max(axis=0)) / 2
    stretch = np.array([math.cos(math.radians(centre[1])), 1.0])
    span = max((np.ptp(framed, axis=0) * stretch).max(), 1e-4)

    def project(lon_lat: Floats) -> Floats:
        return _to_pixels(0.5 + (lon_lat - centre) * stretch / span)

    paths, dots = [], []
    for vehicle, colour in vehicle_colours(plan.routes).items():
        points = " ".join(f"{x:.0f},{y:.0f}" for x, y in project(lines[vehicle]))
        paths.append(
            f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2" '
            f'stroke-opacity="0.7"><title>{escape(vehicle)}</title></polyline>'
        )
        for stop in plan.routes[vehicle].stops:
            title = f"{stop.order_id}: {vehicle} at {stop.service_start:%H:%M}"
            dots.append(_dot(project(position[stop.order_id]), 3, colour, title))
    for order in (each for each in plan.unassigned if each.order_id in position):
        title = f"{order.order_id} is unassigned. {order.reason}"
        dots.append(_dot(project(position[order.order_id]), 5, _ALERT, title))
    return _svg(f"The routes of plan {plan.number}", [*paths, *dots])


def _to_pixels(shares: Floats) -> Floats:
    """Map the unit square onto the drawing, with y upwards."""
    flipped = shares * [1, -1] + [0, 1]
    return np.asarray(_MARGIN_PX + flipped * (_SIDE_PX - 2 * _MARGIN_PX))


def _dot(pixel: Floats, radius: int, colour: str, title: str) -> str:
    place = f'cx="{pixel[0]:.0f}" cy="{pixel[1]:.0f}" r="{radius}"'
    return f'<circle {place} fill="{colour}"><title>{escape(title)}</title></circle>'


def _svg(label: str, shapes: list[str]) -> str:
    size = f'width="{_SIDE_PX}" height="{_SIDE_PX}"'
    backdrop = f'<rect {size} fill="#f6f6f4"/>'
    return f'<svg {size} role="img" aria-label="{label}">{backdrop}{"".join(shapes)}</svg>'
