"""Renders the HTML templates, which escape every value, and gives plans their titles."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from coldroute.model.results.run import Run


def title(run: Run, number: int) -> str:
    """Return a plan's title: its date, its run, and its number or its revision's."""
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
