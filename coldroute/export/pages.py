"""What the pages share: their templates, which escape every value, and their colours."""

from collections.abc import Iterable
from functools import cache
from itertools import cycle

from jinja2 import Environment, PackageLoader, StrictUndefined

from coldroute.model.run import Run

PALETTE = (
    *("#1f6fd0", "#e07000", "#17914a", "#9445c8", "#0a93a6", "#d23c8c"),
    *("#8a6420", "#4b4fb0", "#74900c", "#b0492e", "#136a62", "#7d6690"),
)
"""Each bears white text. Bright red is kept for what needs attention."""


def vehicle_colours(vehicles: Iterable[str]) -> dict[str, str]:
    """Give each vehicle a colour."""
    return dict(zip(vehicles, cycle(PALETTE), strict=False))


def title(run: Run, number: int) -> str:
    """Name a plan."""
    which = f"revision {run.revision.number}" if run.revision else f"plan {number}"
    return f"{run.date.isoformat()}, run {run.id}, {which}"


def render(template: str, **values: object) -> str:
    """Fill in a template of the folder `web`."""
    return _templates().get_template(template).render(values)


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("coldroute.export", "web"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
