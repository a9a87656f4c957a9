"""The endpoints for the map page, and for every run and plan at a stable URL."""

from dataclasses import asdict
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Path, Query, Request, Response
from fastapi.responses import HTMLResponse

from coldroute.export import templates
from coldroute.jobs.export import SHEETS
from coldroute.model.results.plan_features import Json
from coldroute.model.results.run import TimedPlan
from coldroute.serve.resource_cache import RUN_PATTERN, Resources, require_plan
from coldroute.serve.responses import GeoJsonResponse, base_url

router = APIRouter(tags=["Plans"])

_RUN_HELP = "A run's id, or `latest`. A revision has an id of its own."
_PLAN_HELP = "A plan's number in the front. 1 is the one put forward."
_SHEET_TYPES = {
    "html": "text/html",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
RunName = Annotated[str, Path(pattern=RUN_PATTERN, description=_RUN_HELP)]
PlanNumber = Annotated[int, Path(description=_PLAN_HELP)]


@router.get("/", response_class=HTMLResponse)
def map_page(
    resources: Resources,
    run: Annotated[str, Query(pattern=RUN_PATTERN, description=_RUN_HELP)] = "latest",
    plan: Annotated[int, Query(description=_PLAN_HELP)] = 1,
) -> Response:
    """Show a run on the map, with its front and its timeline."""
    if run == "latest" and not resources.runs():
        return HTMLResponse(templates.render("no_runs.html"))
    return HTMLResponse(resources.page(resources.run(run), plan))


@router.get("/runs")
def list_runs(request: Request, resources: Resources) -> list[Json]:
    """List the runs and revisions, oldest first."""
    return [
        asdict(run)
        | {"objectives": run.objectives._asdict(), "url": f"{base_url(request)}/runs/{run.id}"}
        for run in resources.runs()
    ]


@router.get("/runs/{run}")
def describe_run(request: Request, resources: Resources, run: RunName) -> Json:
    """Return a run's front, what it changed if it is a revision, and the runs that revise it."""
    found = resources.run(run)
    url = f"{base_url(request)}/runs/{found.id}"
    revision = found.revision and asdict(found.revision)
    return {
        "id": found.id,
        "created_at": found.created_at,
        "date": found.date,
        "timezone": found.timezone,
        "orders_file": found.orders_file,
        "speeds": found.speeds,
        "note": found.note,
        "revision": revision and {k: v for k, v in revision.items() if k != "history"},
        "revised_by": [other.id for other in resources.runs() if other.revises == found.id],
        "map": f"{base_url(request)}/?run={found.id}",
        "front": [_figures(plan) | {"url": f"{url}/plans/{plan.number}"} for plan in found.front],
        "shortlist": [asdict(entry) for entry in found.shortlist()],
    }


@router.get("/runs/{run}/plans/{plan}")
def describe_plan(request: Request, resources: Resources, run: RunName, plan: PlanNumber) -> Json:
    """Return a plan's figures, and the URLs of its layers and sheets."""
    found = resources.run(run)
    url = f"{base_url(request)}/runs/{found.id}/plans/{plan}"
    layers = {name: f"{url}/{name}.geojson" for name in resources.layers(found, plan)}
    sheets = {suffix: f"{url}/sheets.{suffix}" for suffix in SHEETS}
    return {"run": found.id, **_figures(found.plan(plan)), "layers": layers, "sheets": sheets}


@router.get("/runs/{run}/plans/{plan}/{layer}.geojson", response_class=GeoJsonResponse)
def get_layer(
    resources: Resources,
    run: RunName,
    plan: PlanNumber,
    layer: Annotated[str, Path(description="`routes`, `legs`, `stops` or `unassigned`.")],
) -> Response:
    """Return one whole layer of a plan."""
    layers = resources.layers(resources.run(run), plan)
    if layer not in layers:
        raise HTTPException(404, f"There is no layer '{layer}'. Use one of: {', '.join(layers)}.")
    return GeoJsonResponse(layers[layer].geojson)


@router.get("/runs/{run}/plans/{plan}/sheets.{suffix}", response_class=Response)
def get_sheets(
    resources: Resources, run: RunName, plan: PlanNumber, suffix: Literal["html", "csv", "xlsx"]
) -> Response:
    """Return a plan's driver sheets."""
    found = resources.run(run)
    name = f"sheets-run{found.id}-plan{plan}.{suffix}"
    return Response(
        SHEETS[suffix](found, require_plan(found, plan)),
        media_type=_SHEET_TYPES[suffix],
        headers={} if suffix == "html" else {"Content-Disposition": f"attachment; filename={name}"},
    )


def _figures(plan: TimedPlan) -> Json:
    return {
        "plan": plan.number,
        "objectives": plan.objectives._asdict(),
        "vehicles": len(plan.routes),
        "unassigned": len(plan.unassigned),
    }
